//! Connections, from accepting them to closing them at shutdown.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::HeaderValue;
use axum::http::header::CONNECTION;
use axum::middleware;
use axum::response::Response;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use super::patience::Patient;
use super::problem::Problem;
use super::slots::Slots;
use super::{Server, monitor};
use crate::memory::{Charge, Part};

/// How long requests get to finish at shutdown. The rest are then cancelled, and get this long
/// again to respond.
const GRACE: Duration = Duration::from_secs(2);

/// How long a client may go on sending a body that has been refused.
const LINGER: Duration = Duration::from_secs(5);

/// How many connections beyond the limit can be sent a refusal at a time. Further ones wait to be
/// accepted.
const REFUSALS: usize = 64;
const REFUSAL_PATIENCE: Duration = Duration::from_secs(1);

/// The memory charged for each connection: its buffers, for requests of the usual size.
const CONNECTION_BYTES: usize = 24 << 10;

/// Raises the system's limit on open files, if it can, to fit `connections` sockets and the
/// temporary files of their uploads.
pub(super) fn allow_files_for(connections: usize) {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, getrlimit, setrlimit};
        let mut limit = getrlimit(Resource::Nofile);
        let wanted = (connections as u64).saturating_mul(2).saturating_add(1024);
        let allowed = wanted.min(limit.maximum.unwrap_or(u64::MAX));
        limit.current = limit.current.map(|current| current.max(allowed));
        // If this fails, connections beyond the system's limit wait to be accepted.
        let _ = setrlimit(Resource::Nofile, limit);
    }
}

/// Completes on SIGTERM or Ctrl-C, even if that comes before it is awaited.
#[cfg(unix)]
pub(super) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(windows)]
pub(super) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}

/// Serves until `stop`, and returns when no write is under way any more.
pub(super) async fn accept_until(
    stop: impl Future<Output = ()>,
    mut listener: TcpListener,
    router: Router,
    server: &Arc<Server>,
) {
    // Each connection holds a receiver, so the sender also learns when all are gone.
    let closing = watch::Sender::new(());
    let refusals = Arc::new(Semaphore::new(REFUSALS));
    let accept = async {
        loop {
            let (socket, _) = Listener::accept(&mut listener).await;
            let (slot, router, patience) = match server.connections.take() {
                Ok(slot) => (Ok(slot), router.clone(), server.config.stall_timeout),
                Err(refusal) => {
                    let slot = refusals.clone().acquire_owned().await;
                    (slot, refusing(refusal, server), Some(REFUSAL_PATIENCE))
                }
            };
            let conversation = converse(
                socket,
                router,
                patience,
                server.connections.clone(),
                closing.subscribe(),
            );
            tokio::spawn(async move {
                let _held = (slot, Charge::new(Part::Bodies, CONNECTION_BYTES));
                conversation.await;
            });
        }
    };
    tokio::select! {
        () = accept => {}
        () = stop => {}
    }
    drop(listener);
    tracing::info!("shutting down");
    closing.send_replace(());
    let _ = timeout(GRACE, closing.closed()).await;
    server.jobs.cancel_all().await;
    let _ = timeout(GRACE, closing.closed()).await;
}

/// A router that answers any request with `refusal`, and closes the connection.
fn refusing(refusal: Problem, server: &Arc<Server>) -> Router {
    let observe = middleware::from_fn_with_state(server.clone(), monitor::observe);
    (Router::new().fallback(([(CONNECTION, "close")], refusal))).layer(observe)
}

/// Adds `Connection: close` when a request with a body is refused. The body may be left unread, and
/// then hyper closes the connection silently. A client that is not told would lose its next request
/// on that connection.
pub(super) fn announce_close(mut response: Response, had_body: bool) -> Response {
    if had_body && !response.status().is_success() {
        let close = HeaderValue::from_static("close");
        response.headers_mut().insert(CONNECTION, close);
    }
    response
}

async fn converse(
    mut socket: TcpStream,
    router: Router,
    patience: Option<Duration>,
    connections: Arc<Slots>,
    mut closing: watch::Receiver<()>,
) {
    // Socket options fail only on a connection that is gone, which hyper will notice.
    let _ = socket.set_nodelay(true);
    let outcome = {
        let stream = Patient::new(&mut socket, patience, &connections);
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(patience)
                .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
        );
        tokio::select! {
            outcome = &mut connection => outcome,
            _ = closing.changed() => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        }
    };
    drop(closing);
    match outcome {
        Err(error) if error.is_timeout() => {}
        // Reset the connection: an HTTP/1.0 client would take an orderly close for the end of a
        // complete answer.
        Err(error) if !error.is_parse() => drop(socket.set_zero_linger()),
        // Closing with bytes unread resets the connection, and the client may lose the response.
        _ => drop(timeout(LINGER, tokio::io::copy(&mut socket, &mut tokio::io::sink())).await),
    }
}
