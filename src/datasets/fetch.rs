//! Downloads an archive into the cache. The file gets its final name only if it has the published
//! checksum.

use std::env;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use sha2::{Digest, Sha256};
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

use super::catalogue::{Dataset, VERSION};
use crate::error::{Error, ErrorKind, Result};

/// The folder in which CFPQ_Data publishes `NAME.tar.gz`.
pub(crate) const ORIGIN: &str = "https://cfpq-data.storage.yandexcloud.net/6.0.0/graph";

/// How long a source may take to connect, to answer, and to send each further piece.
const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) fn default_cache() -> Result<PathBuf> {
    let named = env::var_os("XDG_CACHE_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute());
    let root = named.or_else(|| Some(env::home_dir()?.join(".cache")));
    let root =
        root.ok_or_else(|| Error::invalid("there is no home directory: give --cache DIR"))?;
    Ok(root.join("kronpath").join(format!("cfpq-data-{VERSION}")))
}

/// The path of the archive in `cache`, downloaded from the folder `mirror` unless it is there and whole.
/// `progress` is told how many bytes have come, and how many will.
pub(crate) fn fetch(
    dataset: &Dataset<'_>,
    mirror: &str,
    cache: &Path,
    progress: &dyn Fn(u64, u64),
) -> Result<PathBuf> {
    let file_name = format!("{}.tar.gz", dataset.name);
    let path = cache.join(&file_name);
    let cached = File::open(&path).and_then(|file| copy_and_hash(file, io::sink(), &|_| {}));
    if cached.is_ok_and(|sha256| sha256 == dataset.sha256) {
        return Ok(path);
    }
    let in_cache = |error| Error::from(error).in_file(cache.display());
    fs::create_dir_all(cache).map_err(in_cache)?;
    let create = |path: &Path| File::create_new(path);
    let mut partial = tempfile::Builder::new()
        .prefix(&file_name)
        .suffix(".part")
        .make_in(cache, create)
        .map_err(in_cache)?;
    let url = format!("{}/{file_name}", mirror.trim_end_matches('/'));
    download(dataset, &url, &mut partial, progress).map_err(|error| error.in_file(&url))?;
    partial
        .persist(&path)
        .map_err(|failure| in_cache(failure.error))?;
    Ok(path)
}

fn download(
    dataset: &Dataset<'_>,
    url: &str,
    file: impl Write,
    progress: &dyn Fn(u64, u64),
) -> Result<()> {
    let failed = |cause: &dyn std::error::Error| {
        Error::new(
            ErrorKind::Io,
            format!("the download failed ({cause}); --mirror URL names another source"),
        )
    };
    let response = agent_for(url)?
        .get(url)
        .call()
        .map_err(|cause| failed(&cause))?;
    let published = (dataset.megabytes * f64::from(1 << 20)) as u64;
    let length = response.body().content_length().unwrap_or(published);
    // A source that sends without end must not fill the disk.
    let body = response
        .into_body()
        .into_reader()
        .take(2 * published + (1 << 20));
    let sha256 = Watched::new(body, PATIENCE)
        .and_then(|body| copy_and_hash(body, file, &|done| progress(done, length)))
        .map_err(|cause| failed(&cause))?;
    if sha256 != dataset.sha256 {
        return Err(Error::invalid(format!(
            "the download was discarded: its SHA-256 checksum is {sha256}, not the published {}",
            dataset.sha256
        )));
    }
    Ok(())
}

/// A reader that fails once its source has sent nothing for `patience`. ureq can limit only the
/// time for a whole body, which a slow connection would exceed. So a thread reads the source, and
/// is abandoned if it stalls.
struct Watched {
    pieces: mpsc::Receiver<io::Result<Vec<u8>>>,
    piece: io::Cursor<Vec<u8>>,
    patience: Duration,
}

impl Watched {
    fn new(mut source: impl Read + Send + 'static, patience: Duration) -> io::Result<Self> {
        let (sender, pieces) = mpsc::sync_channel(1);
        thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            loop {
                let piece = source.read(&mut buffer).map(|len| buffer[..len].to_vec());
                if piece.as_ref().is_ok_and(Vec::is_empty) || sender.send(piece).is_err() {
                    return;
                }
            }
        })?;
        let piece = io::Cursor::default();
        Ok(Self {
            pieces,
            piece,
            patience,
        })
    }
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 {
            match self.pieces.recv_timeout(self.patience) {
                Ok(piece) => self.piece = io::Cursor::new(piece?),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
                Err(RecvTimeoutError::Timeout) => {
                    let message = format!("nothing came for {} s", self.patience.as_secs_f64());
                    return Err(io::Error::new(io::ErrorKind::TimedOut, message));
                }
            }
        }
        self.piece.read(buffer)
    }
}

/// The certificates of `SSL_CERT_FILE` and `SSL_CERT_DIR`, or else the system's, which are needed
/// behind a proxy that intercepts TLS. A system without any gets Mozilla's.
fn trusted_roots() -> Result<RootCerts> {
    let found = rustls_native_certs::load_native_certs();
    let certificates = found
        .certs
        .iter()
        .map(|it| Certificate::from_der(it).to_owned());
    match (found.certs.is_empty(), env::var_os("SSL_CERT_FILE")) {
        (false, _) => Ok(RootCerts::from(certificates)),
        (true, None) => Ok(RootCerts::WebPki),
        (true, Some(file)) => {
            let cause = (found.errors.first()).map_or("it has none".into(), ToString::to_string);
            let message = format!(
                "no certificate can be read from {} (SSL_CERT_FILE): {cause}",
                file.display()
            );
            Err(Error::new(ErrorKind::Io, message))
        }
    }
}

fn agent_for(url: &str) -> Result<Agent> {
    let is_loopback = |host: &str| {
        host == "localhost"
            || host
                .trim_matches(['[', ']'])
                .parse()
                .is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    let is_local = url
        .parse()
        .is_ok_and(|uri: Uri| uri.host().is_some_and(is_loopback));
    let config = Agent::config_builder()
        .proxy(Proxy::try_from_env().filter(|_| !is_local))
        .tls_config(TlsConfig::builder().root_certs(trusted_roots()?).build())
        .accept_encoding("identity")
        .timeout_connect(Some(PATIENCE))
        .timeout_recv_response(Some(PATIENCE));
    Ok(config.build().into())
}

/// Returns the SHA-256 of what it copied, in hexadecimal.
fn copy_and_hash(
    mut source: impl Read,
    mut destination: impl Write,
    progress: &dyn Fn(u64),
) -> io::Result<String> {
    let mut hash = Sha256::new();
    let mut chunk = Vec::new();
    let mut done = 0;
    while source.by_ref().take(1 << 16).read_to_end(&mut chunk)? > 0 {
        hash.update(&chunk);
        destination.write_all(&chunk)?;
        done += chunk.len() as u64;
        progress(done);
        chunk.clear();
    }
    Ok(hash
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;

    use super::*;

    /// The catalogue entry of an archive whose content is `abc`.
    const ENTRY: &str =
        "tiny 1 1 0.001 ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad q=1";
    const WHOLE: &str = "200 OK\r\nContent-Length: 3\r\n\r\nabc";

    /// A mirror that answers one request for the archive, and is then gone.
    fn mirror(response: impl Read + Send + 'static) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/graphs/", listener.local_addr().unwrap());
        thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let request = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
            assert_eq!(request[0], "GET /graphs/tiny.tar.gz HTTP/1.1");
            _ = io::copy(&mut b"HTTP/1.1 ".chain(response), &mut stream);
        });
        url
    }

    #[test]
    fn an_archive_is_downloaded_once_and_again_if_damaged() {
        let dataset = Dataset::parse(ENTRY, "").unwrap();
        let folder = tempfile::tempdir().unwrap();
        let cache = folder.path().join("new");
        let fetch_from = |response: &'static str| {
            let told = Cell::new(None);
            let progress = |done, length| told.set(Some((done, length)));
            let path = fetch(&dataset, &mirror(response.as_bytes()), &cache, &progress).unwrap();
            assert_eq!(path, cache.join("tiny.tar.gz"));
            assert_eq!(fs::read(path).unwrap(), b"abc");
            told.get()
        };
        assert_eq!(fetch_from(WHOLE), Some((3, 3)));
        assert_eq!(fetch_from("500 Oops\r\n\r\n"), None);
        fs::write(cache.join("tiny.tar.gz"), "ab").unwrap();
        assert_eq!(fetch_from(WHOLE), Some((3, 3)));
    }

    #[test]
    fn a_source_that_falls_silent_is_given_up() {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(b"ab").unwrap();
        let mut source = Watched::new(reader, Duration::from_millis(50)).unwrap();
        let error = source.read_to_end(&mut Vec::new()).unwrap_err();
        assert_eq!(error.to_string(), "nothing came for 0.05 s");
    }

    #[test]
    fn a_bad_download_leaves_nothing() {
        let dataset = Dataset::parse(ENTRY, "").unwrap();
        let cache = tempfile::tempdir().unwrap();
        for (mirror, cause) in [
            (mirror(&b"404 Not Found\r\n\r\n"[..]), "404"),
            (
                mirror(&b"200 OK\r\nContent-Length: 3\r\n\r\nab"[..]),
                "the download failed",
            ),
            (
                mirror(&b"200 OK\r\nContent-Length: 3\r\n\r\nabd"[..]),
                "SHA-256",
            ),
            (mirror(b"200 OK\r\n\r\n".chain(io::repeat(0))), "SHA-256"),
        ] {
            let error = fetch(&dataset, &mirror, cache.path(), &|_, _| {})
                .unwrap_err()
                .to_string();
            assert!(
                error.starts_with(&mirror) && error.contains(cause),
                "{error}"
            );
            assert_eq!(fs::read_dir(&cache).unwrap().count(), 0);
        }
    }
}
