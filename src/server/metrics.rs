//! `GET /metrics`: the counts of requests, and the state of the server at that moment.

use std::time::Duration;

use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use prometheus::{
    HistogramVec, IntCounterVec, IntGauge, IntGaugeVec, Registry, TEXT_FORMAT, TextEncoder,
    histogram_opts, opts,
};

use super::problem::{Outcome, Problem};
use super::{Server, State};
use crate::memory::{self, Part};

const DURATION_BUCKETS: [f64; 9] = [0.001, 0.005, 0.025, 0.1, 0.5, 2.0, 10.0, 30.0, 60.0];

pub(super) struct Metrics {
    requests: IntCounterVec,
    durations: HistogramVec,
}

impl Metrics {
    pub fn new() -> Self {
        let requests = opts!("kronpath_requests_total", "Requests that have ended.");
        let durations = histogram_opts!(
            "kronpath_request_duration_seconds",
            "Time from a request's head to its response's last byte.",
            DURATION_BUCKETS.into()
        );
        Self {
            requests: IntCounterVec::new(requests, &["route", "status"])
                .expect("the names are valid"),
            durations: HistogramVec::new(durations, &["route"]).expect("the names are valid"),
        }
    }

    pub fn count(&self, route: &str, status: u16, time: Duration) {
        self.requests
            .with_label_values(&[route, &status.to_string()])
            .inc();
        self.durations
            .with_label_values(&[route])
            .observe(time.as_secs_f64());
    }
}

pub(super) async fn report(server: State) -> Outcome {
    let text = text(&server).map_err(Problem::crashed)?;
    Ok(([(CONTENT_TYPE, TEXT_FORMAT)], text).into_response())
}

fn text(server: &Server) -> prometheus::Result<String> {
    let (registry, jobs) = (Registry::new(), &server.jobs);
    let gauge = |name: &str, help: &str, value: usize| {
        let gauge = IntGauge::new(format!("kronpath_{name}"), help)?;
        gauge.set(value as i64);
        registry.register(Box::new(gauge))
    };
    gauge(
        "running_queries",
        "Queries that hold a slot.",
        jobs.queries.taken(),
    )?;
    gauge(
        "admitted_writes",
        "Writes that hold a slot.",
        jobs.writes.taken(),
    )?;
    gauge(
        "waiting_requests",
        "Queries and writes that wait for a slot.",
        jobs.queries.waiting() + jobs.writes.waiting(),
    )?;
    gauge(
        "writing",
        "1 while a write is under way.",
        jobs.is_writing().into(),
    )?;
    gauge(
        "connections",
        "Open connections.",
        server.connections.taken(),
    )?;
    gauge(
        "triples",
        "Triples in all graphs.",
        server.database.snapshot().quad_count(),
    )?;
    gauge(
        "dropped_log_lines",
        "Lines that standard error was too slow for.",
        server.log.dropped_lines(),
    )?;
    gauge(
        "memory_limit_bytes",
        "The limit on memory, or 0.",
        memory::limit().unwrap_or(0),
    )?;
    gauge(
        "resident_bytes",
        "The resident size of the process.",
        memory::system::resident(),
    )?;

    let by_part = opts!(
        "kronpath_memory_bytes",
        "Memory that counts against the limit."
    );
    let by_part = IntGaugeVec::new(by_part, &["part"])?;
    for part in Part::ALL {
        by_part
            .with_label_values(&[part.name()])
            .set(part.bytes() as i64);
    }
    registry.register(Box::new(by_part))?;
    registry.register(Box::new(server.metrics.requests.clone()))?;
    registry.register(Box::new(server.metrics.durations.clone()))?;
    TextEncoder::new().encode_to_string(&registry.gather())
}
