//! A bare connection, for clients that stall, hang up or are cut off.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::common::{Server, encode};

pub struct Wire(BufReader<TcpStream>);

impl Wire {
    pub fn send(server: &Server, text: &str) -> Self {
        let mut socket = TcpStream::connect(&server.address).unwrap();
        socket
            .set_read_timeout(Some(Duration::from_secs(90)))
            .unwrap();
        socket.write_all(text.as_bytes()).unwrap();
        Self(BufReader::new(socket))
    }

    pub fn query(server: &Server, query: &str) -> Self {
        let query = encode(query);
        Self::send(
            server,
            &format!("GET /query?query={query} HTTP/1.1\r\n{HEADERS}\r\n"),
        )
    }

    /// Announces `missing` more bytes than it sends.
    pub fn post(server: &Server, path: &str, kind: &str, body: &str, missing: usize) -> Self {
        let length = body.len() + missing;
        let head = format!("{HEADERS}Content-Type: {kind}\r\nContent-Length: {length}\r\n");
        Self::send(server, &format!("POST {path} HTTP/1.1\r\n{head}\r\n{body}"))
    }

    pub fn status(&mut self) -> u16 {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        line.split(' ').nth(1).unwrap().parse().unwrap()
    }

    /// Reads so many bytes.
    pub fn skip(&mut self, bytes: usize) -> io::Result<()> {
        self.0.read_exact(&mut vec![0; bytes])
    }

    /// All that is still to come.
    pub fn rest(mut self) -> io::Result<String> {
        let mut text = String::new();
        self.0.read_to_string(&mut text).map(|_| text)
    }

    #[track_caller]
    pub fn expect(mut self, status: u16, text: &str) {
        assert_eq!(self.status(), status);
        let rest = self.rest().unwrap();
        assert!(rest.contains(text), "no `{text}` in {rest}");
    }
}

const HEADERS: &str = "Host: localhost\r\nConnection: close\r\n";
