//! Reads the head of an HTTP request, and decides whether it may be answered.

use std::io::Read;

use octweave_api::view::Query;
use percent_encoding::percent_decode_str;

/// The most bytes and headers in a request. Browsers send the cookies of every program on this host.
const MOST_BYTES: usize = 64 << 10;
const MOST_HEADERS: usize = 100;

/// A page that a foreign name has led here, by DNS rebinding, sends that name.
const HOSTS: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];

/// What a request is for.
pub enum Request {
    /// The page itself.
    Page,
    /// An answer for the page.
    Data(Box<Query>),
    /// Nothing, for this status and reason.
    Refused(u16, String),
}

fn refused(status: u16, reason: &str) -> Request {
    Request::Refused(status, reason.to_owned())
}

/// Compares in a time that does not tell how much of a guess was right.
fn is_same(guess: &str, token: &str) -> bool {
    let differences = guess.bytes().zip(token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
    guess.len() == token.len() && std::hint::black_box(differences) == 0
}

/// Any port will do, since a tunnel may have another than ours.
fn is_loopback(host: &[u8]) -> bool {
    let host = String::from_utf8_lossy(host).to_ascii_lowercase();
    let is_port =
        |text: &str| text.strip_prefix(':').is_some_and(|port| port.parse::<u16>().is_ok());
    HOSTS
        .iter()
        .filter_map(|name| host.strip_prefix(name))
        .any(|rest| rest.is_empty() || is_port(rest))
}

impl Request {
    /// Reads up to the end of the headers. A request that stops before that gives nothing.
    pub fn read(mut from: impl Read, token: &str) -> Option<Self> {
        let (mut bytes, mut piece) = (Vec::new(), [0; 4096]);
        while bytes.len() < MOST_BYTES {
            let count = from.read(&mut piece).ok().filter(|count| *count > 0)?;
            bytes.extend(&piece[..count]);
            let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
            let mut head = httparse::Request::new(&mut headers);
            match head.parse(&bytes) {
                Ok(httparse::Status::Complete(_)) => return Some(Self::of(&head, token)),
                Ok(httparse::Status::Partial) => {}
                Err(httparse::Error::TooManyHeaders) => break,
                Err(_) => return Some(refused(400, "this is no HTTP request")),
            }
        }
        Some(refused(431, "the request is too long"))
    }

    fn of(head: &httparse::Request, token: &str) -> Self {
        let hosts =
            Vec::from_iter(head.headers.iter().filter(|own| own.name.eq_ignore_ascii_case("host")));
        let target = head.path.and_then(|path| path.strip_prefix('/')).unwrap_or_default();
        let (guess, route) = target.split_once('/').unwrap_or((target, ""));
        if !matches!(hosts[..], [host] if is_loopback(host.value)) {
            refused(403, "the viewer answers only as 127.0.0.1 or localhost")
        } else if !is_same(guess, token) {
            refused(
                403,
                "this is not the viewer's address: open the one that octweave printed when it started",
            )
        } else if head.method != Some("GET") {
            refused(405, "the viewer takes only GET")
        } else if let Some(json) = route.strip_prefix("data?") {
            match Query::parse(&Vec::from_iter(percent_decode_str(json))) {
                Ok(query) => Self::Data(Box::new(query)),
                Err(error) => Self::Refused(400, error.to_string()),
            }
        } else if route.is_empty() {
            Self::Page
        } else {
            refused(404, "there is no such page")
        }
    }
}
