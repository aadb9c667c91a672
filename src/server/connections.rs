//! Connections, from accepting them to closing them at shutdown.

use std::io;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::body::HttpBody;
use axum::extract::Request;
use axum::http::HeaderValue;
use axum::http::header::CONNECTION;
use axum::middleware::Next;
use axum::response::Response;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::time::timeout;

use super::Server;
use super::patience::Patient;

/// How long requests get to finish at shutdown, and then again to hear that they are cancelled.
const GRACE: Duration = Duration::from_secs(2);

/// How long a client may go on sending a body that has been refused.
const LINGER: Duration = Duration::from_secs(5);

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
    server: &Server,
) {
    // Each connection holds a receiver, so the sender also learns when all are gone.
    let closing = watch::Sender::new(());
    let mut stop = pin!(stop);
    loop {
        let (socket, _) = tokio::select! {
            accepted = Listener::accept(&mut listener) => accepted,
            () = &mut stop => break,
        };
        let patience = server.config.stall_timeout;
        tokio::spawn(converse(
            socket,
            router.clone(),
            patience,
            closing.subscribe(),
        ));
    }
    drop(listener);
    tracing::info!("shutting down");
    closing.send_replace(());
    let _ = timeout(GRACE, closing.closed()).await;
    server.jobs.cancel_all().await;
    let _ = timeout(GRACE, closing.closed()).await;
}

/// A refused body may be left unread, and then hyper closes the connection without a word.
/// A client that is not told would lose its next request on it.
pub(super) async fn announce_close(request: Request, next: Next) -> Response {
    let has_body = !request.body().is_end_stream();
    let mut response = next.run(request).await;
    if has_body && !response.status().is_success() {
        let close = HeaderValue::from_static("close");
        response.headers_mut().insert(CONNECTION, close);
    }
    response
}

async fn converse(
    mut socket: TcpStream,
    router: Router,
    patience: Option<Duration>,
    mut closing: watch::Receiver<()>,
) {
    // Socket options fail only on a connection that is gone, which hyper will notice.
    let _ = socket.set_nodelay(true);
    let outcome = {
        let stream = Patient::new(&mut socket, patience);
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
        // To an HTTP/1.0 client an orderly close would pass for the end of a whole answer.
        Err(error) if !error.is_parse() => drop(socket.set_zero_linger()),
        // Closing with bytes unread resets the connection, and the client may lose the response.
        _ => drop(timeout(LINGER, tokio::io::copy(&mut socket, &mut tokio::io::sink())).await),
    }
}
