//! The database over HTTP.
//!
//! A request passes `monitor` (logs and metrics) and `access` (who may ask), and is read by the
//! module of its route. Whatever touches the database waits for one of the `slots`, runs as one of
//! the `jobs` on one of the `workers`, and its answer streams back through `reply`.
//! Only a small query runs `inline` instead.

mod access;
mod address;
mod body;
mod conditions;
mod connections;
mod console;
mod description;
mod fields;
mod graph_store;
mod inline;
mod jobs;
mod log;
mod metrics;
mod monitor;
mod negotiation;
mod parameters;
mod paths;
mod patience;
mod problem;
mod protocol;
mod reply;
mod rules;
mod slots;
mod stats;
mod upload;
mod workers;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

pub(crate) use access::Writes;
use axum::body::HttpBody;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use serde_json::json;
use tokio::net::TcpListener;

use self::jobs::Jobs;
use self::log::Log;
use self::metrics::Metrics;
use self::slots::Slots;
use self::workers::Workers;
use crate::database::Database;
use crate::error::{Error, ErrorKind, Result};
use crate::memory;

const OPENAPI: &str = include_str!("openapi.json");

pub(crate) struct Config {
    pub address: SocketAddr,
    pub writes: Writes,
    pub cors: bool,
    /// Names besides `localhost` that a server on loopback answers to.
    pub allowed_hosts: Vec<String>,
    /// Whether to trust the headers in which a proxy gives the public address.
    pub trusts_proxy: bool,
    /// Whether an invalid IRI in an upload is an error.
    pub strict: bool,
    pub max_connections: usize,
    pub max_queries: usize,
    pub max_writes: usize,
    /// How long a request may wait for a slot.
    pub max_wait: Duration,
    pub max_query_bytes: usize,
    pub max_body_bytes: usize,
    /// How long a client may go without sending or reading.
    pub stall_timeout: Option<Duration>,
}

/// What all requests share.
struct Server {
    database: Database,
    config: Config,
    connections: Arc<Slots>,
    jobs: Jobs,
    workers: Workers,
    was_last_query_small: AtomicBool,
    stats_turn: Arc<tokio::sync::Mutex<()>>,
    metrics: Metrics,
    log: Arc<Log>,
}

type State = axum::extract::State<Arc<Server>>;

/// Serves until SIGTERM or Ctrl-C. `ready` is told the address once the server accepts connections.
pub(crate) fn serve(
    database: Database,
    config: Config,
    ready: impl FnOnce(SocketAddr),
) -> Result<()> {
    connections::allow_files_for(config.max_connections);
    memory::system::release_freed_memory();
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    if let Some(bytes) = inline::stack_bytes() {
        runtime.thread_stack_size(bytes);
    }
    let runtime = runtime.enable_all().build()?;
    let server = Arc::new(Server {
        connections: Slots::new(
            config.max_connections,
            ["connections", "--max-connections"],
            Duration::ZERO,
        ),
        jobs: Jobs::new(&config),
        workers: Workers::default(),
        was_last_query_small: AtomicBool::new(false),
        stats_turn: Arc::default(),
        metrics: Metrics::new(),
        log: Log::start()?,
        database,
        config,
    });
    if server.database.has_outgrown_store() {
        server.log_store();
    }
    runtime.block_on(async {
        let address = server.config.address;
        let listener = TcpListener::bind(address).await.map_err(|error| {
            let message = format!("cannot listen on {address} (--bind): {error}");
            Error::new(ErrorKind::Io, message)
        })?;
        let stop = connections::stop_signal()?;
        ready(listener.local_addr()?);
        connections::accept_until(stop, listener, router(&server), &server).await;
        Ok::<_, Error>(())
    })?;
    runtime.shutdown_background();
    server.log.finish();
    server.database.close()
}

fn router(server: &Arc<Server>) -> Router {
    let openapi = ([(CONTENT_TYPE, "application/json")], OPENAPI);
    let mut router = Router::new()
        .route("/", get(protocol::root).post(protocol::either))
        .route("/query", get(protocol::query).post(protocol::query))
        .route("/update", post(protocol::update))
        .route("/sparql", get(protocol::either).post(protocol::either))
        .route("/paths", post(paths::answer))
        .route("/store", graph_store::methods())
        .route("/store/{*name}", graph_store::methods())
        .route("/health", get(Json(json!({ "status": "ok" }))))
        .route("/rules", get(rules::list))
        .route("/stats", get(stats::report))
        .route("/metrics", get(metrics::report))
        .route("/openapi.json", get(openapi))
        .merge(console::routes())
        .layer(middleware::from_fn_with_state(server.clone(), screen));
    if server.config.cors {
        router = router.layer(access::cors());
    }
    router
        .layer(middleware::from_fn_with_state(
            server.clone(),
            monitor::observe,
        ))
        .with_state(server.clone())
}

/// The middleware that all routes share, for both the request and the response. It is a single
/// layer because, for each request, every axum layer clones all the layers below it.
async fn screen(server: State, mut request: Request, next: Next) -> Response {
    if server.config.trusts_proxy {
        request.extensions_mut().insert(address::Proxied);
    }
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let has_body = !request.body().is_end_stream();
    let response = match access::check_host(&server.config, request.headers()) {
        Ok(()) => body::run_decompressed(request, next).await,
        Err(refusal) => refusal.into_response(),
    };
    connections::announce_close(
        problem::explain_bare_refusal(response, &method, &uri),
        has_body,
    )
}
