//! Who may read and who may write.

use std::net::IpAddr;
use std::time::Duration;

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

use super::Config;
use super::problem::{Outcome, Problem};

pub(crate) enum Writes {
    /// Any client may write, except a browser page from another origin.
    Open,
    WithToken(String),
    /// Nobody may write. The text gives the reason.
    Off(&'static str),
}

impl Writes {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::WithToken(_) => "token",
            Self::Off(_) => "off",
        }
    }

    pub(super) fn authorize(&self, headers: &HeaderMap) -> Outcome<()> {
        match self {
            Self::Open => check_origin(headers),
            // A browser never adds a bearer token by itself, so a page that sends it was given it.
            Self::WithToken(token) => check_token(headers, token),
            Self::Off(reason) => Err(forbidden(*reason)),
        }
    }
}

fn check_origin(headers: &HeaderMap) -> Outcome<()> {
    let Some(origin) = headers.get(ORIGIN) else {
        return Ok(());
    };
    let origin = String::from_utf8_lossy(origin.as_bytes());
    match origin.split_once("://").zip(host(headers)) {
        Some(((_, site), host)) if site.eq_ignore_ascii_case(host.as_str()) => Ok(()),
        _ => Err(forbidden(format!(
            "a page of another site (Origin: {origin}) may write only with a token (--token-file)"
        ))),
    }
}

fn check_token(headers: &HeaderMap, token: &str) -> Outcome<()> {
    let given = headers.get(AUTHORIZATION).and_then(|value| {
        let (scheme, given) = value.to_str().ok()?.split_once(' ')?;
        scheme.eq_ignore_ascii_case("bearer").then(|| given.trim())
    });
    // All digests have the same length, so the time of the comparison does not reveal the token's length.
    let detail = match given.map(Sha256::digest) {
        Some(digest) if digest[..].ct_eq(&Sha256::digest(token)).into() => return Ok(()),
        Some(_) => "the bearer token is wrong",
        None => "writes need the server's token, as `Authorization: Bearer TOKEN`",
    };
    Err(Problem::new(StatusCode::UNAUTHORIZED, detail))
}

/// Guards against DNS rebinding, by which a site makes its own name lead to a server on loopback.
pub(super) fn check_host(config: &Config, headers: &HeaderMap) -> Outcome<()> {
    if let Some(given) = headers.get(HOST)
        && !host(headers).is_some_and(|host| answers_to(config, host.host()))
    {
        let given = String::from_utf8_lossy(given.as_bytes());
        return Err(forbidden(format!(
            "this server does not answer to the Host {given} (--allow-host)"
        )));
    }
    Ok(())
}

fn answers_to(config: &Config, name: &str) -> bool {
    let name = name.trim_end_matches('.').to_ascii_lowercase();
    !config.address.ip().to_canonical().is_loopback()
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || name.rsplit('.').next() == Some("localhost")
        || (config.allowed_hosts.iter()).any(|allowed| allowed.eq_ignore_ascii_case(&name))
}

pub(super) fn host(headers: &HeaderMap) -> Option<Authority> {
    Authority::try_from(headers.get(HOST)?.as_bytes()).ok()
}

/// Lets any page send any request and read its response. [`Writes`] still decides on writes.
pub(super) fn cors() -> CorsLayer {
    CorsLayer::new()
        .allow_origin(Any)
        .allow_methods(Any)
        // A wildcard would not cover `Authorization`.
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(Any)
        .max_age(Duration::from_secs(3600))
}

fn forbidden(detail: impl Into<String>) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, detail)
}
