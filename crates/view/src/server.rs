//! Serves a stage. Each connection carries one request, and the stage works on one at a time, with all
//! threads. Work stops when its connection closes, which is how the page cancels it.

use std::fmt;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use octweave_api::view::{Ask, Query, Stage};
use octweave_api::{Error, ErrorKind, Result};
use octweave_base::message::Plain;
use octweave_base::parallel::Unpoisoned;
use octweave_base::{message, option};

use crate::html;
use crate::request::Request;

const MOST_CONNECTIONS: usize = 32;

/// The time to send a whole request, and the longest that a write may stall.
const PATIENCE: Duration = Duration::from_secs(10);

/// How often long work looks whether it is still wanted.
const LOOK_EVERY: Duration = Duration::from_millis(5);

/// The connection that the stage is working for, and when it was last seen open.
#[derive(Clone, Default)]
pub(crate) struct Client(Arc<Mutex<Option<(TcpStream, Instant)>>>);

fn is_closed(stream: &TcpStream) -> bool {
    let peeked = stream.set_nonblocking(true).and_then(|()| stream.peek(&mut [0]));
    stream.set_nonblocking(false).ok();
    peeked.map_or_else(|error| error.kind() != io::ErrorKind::WouldBlock, |count| count == 0)
}

impl Client {
    /// The progress callback of the stage's work. `None` means that it has no client yet.
    pub fn wants_more(&self) -> Option<ControlFlow<()>> {
        let mut current = self.0.lock().unpoisoned();
        let (stream, seen) = current.as_mut()?;
        if seen.elapsed() > LOOK_EVERY {
            if is_closed(stream) {
                return Some(ControlFlow::Break(()));
            }
            *seen = Instant::now();
        }
        Some(ControlFlow::Continue(()))
    }
}

/// A connection that can be read until a deadline, however slowly the bytes come.
struct Until<'a>(&'a TcpStream, Instant);

impl Read for Until<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(Some(self.1.saturating_duration_since(Instant::now())))?;
        self.0.read(bytes)
    }
}

type Body = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()>>;

/// A status, a type of content, and the content.
struct Response(u16, &'static str, Body);

impl Response {
    fn text(status: u16, kind: &'static str, text: String) -> Self {
        Self(status, kind, Box::new(move |out| out.write_all(text.as_bytes())))
    }

    fn refusal(status: u16, reason: String) -> Self {
        Self::text(status, "text/plain; charset=utf-8", reason)
    }

    /// The end of the connection marks the end of the content.
    fn send(self, stream: &TcpStream) -> io::Result<()> {
        let (Self(status, kind, body), mut out) = (self, BufWriter::new(stream));
        stream.set_write_timeout(Some(PATIENCE))?;
        write!(
            out,
            "HTTP/1.1 {status} \r\nContent-Type: {kind}\r\nConnection: close\r\nCache-Control: no-store\r\n\
             X-Content-Type-Options: nosniff\r\nReferrer-Policy: no-referrer\r\n\
             Cross-Origin-Resource-Policy: same-origin\r\nContent-Security-Policy: frame-ancestors 'none'\r\n\r\n"
        )?;
        body(&mut out)?;
        out.flush()?;
        stream.shutdown(Shutdown::Write)
    }
}

/// A viewer that is listening on the loopback address. Get one from [`Viewer::listen`](crate::Viewer::listen).
pub struct ViewServer<'a> {
    listener: TcpListener,
    url: String,
    token: String,
    pub(crate) stage: Mutex<Stage<'a>>,
    client: Client,
    /// The size of a saved page.
    page_bytes: u64,
}

impl<'a> ViewServer<'a> {
    pub(crate) fn new(
        stage: Stage<'a>,
        client: Client,
        port: u16,
        page_bytes: u64,
    ) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
            Error::new(ErrorKind::Io, format!("the port {port} cannot be used: {error}"))
                .with_hint(message!["leave out ", option("port"), " to get a free one"])
        })?;
        let token = html::secret()?;
        let url = format!("http://{}/{token}/", listener.local_addr()?);
        Ok(Self { listener, url, token, stage: stage.into(), client, page_bytes })
    }

    /// The address to open, with the token that every request needs.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// What reading the files had to assume or leave out.
    pub fn warnings(&self) -> Vec<String> {
        self.messages().iter().map(|warning| warning.spelled(&Plain)).collect()
    }

    #[doc(hidden)]
    pub fn messages(&self) -> Vec<octweave_base::Message> {
        self.stage.lock().unpoisoned().warnings()
    }

    /// Answers requests until the process ends.
    pub fn serve(&self) -> ! {
        let open = &AtomicUsize::new(0);
        std::thread::scope(|scope| {
            loop {
                let Ok((stream, _)) = self.listener.accept() else {
                    // The process may be out of handles until a connection ends.
                    std::thread::sleep(LOOK_EVERY);
                    continue;
                };
                if open.load(Ordering::Relaxed) >= MOST_CONNECTIONS {
                    Response::refusal(503, "the viewer has too many connections".to_owned())
                        .send(&stream)
                        .ok();
                    continue;
                }
                open.fetch_add(1, Ordering::Relaxed);
                scope.spawn(move || {
                    let work = std::panic::AssertUnwindSafe(|| self.respond(&stream));
                    let fault = || {
                        Some(Response::refusal(
                            500,
                            "a bug in octweave has stopped this request".to_owned(),
                        ))
                    };
                    if let Some(response) =
                        std::panic::catch_unwind(work).unwrap_or_else(|_| fault())
                    {
                        response.send(&stream).ok();
                        // Closing with bytes unread would reset the connection, and lose the response.
                        io::copy(
                            &mut Until(&stream, Instant::now() + PATIENCE / 10).take(1 << 20),
                            &mut io::sink(),
                        )
                        .ok();
                    }
                    open.fetch_sub(1, Ordering::Relaxed);
                });
            }
        })
    }

    fn respond(&self, stream: &TcpStream) -> Option<Response> {
        stream.set_nodelay(true).ok()?;
        let query = match Request::read(Until(stream, Instant::now() + PATIENCE), &self.token)? {
            Request::Refused(status, reason) => return Some(Response::refusal(status, reason)),
            Request::Page => return Some(Response::text(200, html::TYPE, html::live().ok()?)),
            Request::Data(query) => query,
        };
        let mut stage = self.stage.lock().unpoisoned();
        if is_closed(stream) {
            return None;
        }
        *self.client.0.lock().unpoisoned() = Some((stream.try_clone().ok()?, Instant::now()));
        Some(self.answer(&mut stage, &query).unwrap_or_else(|error| {
            let status = match error.kind() {
                ErrorKind::Argument => 400,
                ErrorKind::Outdated => 409,
                _ => 422,
            };
            Response::refusal(status, stage.spelled(&error))
        }))
    }

    fn answer(&self, stage: &mut Stage, query: &Query) -> Result<Response> {
        let body: Body = match query.ask {
            Ask::Page => {
                let (page, _) = html::saved(stage, Some(query), self.page_bytes)?;
                Box::new(move |out| out.write_all(page.as_bytes()))
            }
            Ask::Download => {
                let file = stage.download(query)?;
                Box::new(move |out| io::copy(&mut File::open(file.path())?, out).map(drop))
            }
            _ => {
                let packet = stage.answer(query)?;
                Box::new(move |out| packet.write(out))
            }
        };
        Ok(Response(200, "application/octet-stream", body))
    }
}

impl fmt::Debug for ViewServer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ViewServer").field("listener", &self.listener).finish_non_exhaustive()
    }
}
