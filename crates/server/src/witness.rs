//! A witness over HTTP: C2SP tlog-witness's `add-checkpoint`, and the last checkpoint for anyone who watches.
//!
//! It has no ledger and no tokens. The log's own signature is what admits a request.

use crate::listener::{interruption, until};
use crate::reply::{self, Reply};
use http_body_util::{BodyExt, Limited};
use hyper::{Method, Request, StatusCode, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use index_ledger_core::system_time;
use index_ledger_outside::{Fault, Verdict, Witness};
use std::net::{SocketAddr, TcpListener};
use std::{convert::Infallible, io, sync::Arc, time::Duration};
use tokio::{sync::Semaphore, task::spawn_blocking, time};

const CONNECTIONS: usize = 128;
const CONNECTION_TIME: Duration = Duration::from_secs(60);
const HEADER_TIME: Duration = Duration::from_secs(10);
const BODY_BYTES: usize = 64 << 10;

/// A witness that is listening, and has yet to answer.
pub struct WitnessServer {
    listener: TcpListener,
    witness: Arc<Witness>,
}

impl WitnessServer {
    pub fn bind(witness: Witness, address: SocketAddr) -> io::Result<Self> {
        Ok(Self { listener: TcpListener::bind(address)?, witness: Arc::new(witness) })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until the process is interrupted or terminated. Whatever it has cosigned is durable already.
    pub fn run(self) -> io::Result<()> {
        self.listener.set_nonblocking(true)?;
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            until(interruption()?, accept(tokio::net::TcpListener::from_std(self.listener)?, self.witness)).await;
            Ok(())
        })
    }
}

async fn accept(listener: tokio::net::TcpListener, witness: Arc<Witness>) {
    let slots = Arc::new(Semaphore::new(CONNECTIONS));
    while let Ok(slot) = slots.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            time::sleep(Duration::from_millis(200)).await;
            continue;
        };
        let witness = witness.clone();
        let respond = service_fn(move |request| {
            let reply = respond(witness.clone(), request);
            async { Ok::<_, Infallible>(reply.await) }
        });
        let mut http = http1::Builder::new();
        let connection = http
            .timer(TokioTimer::new())
            .header_read_timeout(HEADER_TIME)
            .serve_connection(TokioIo::new(stream), respond);
        tokio::spawn(async move {
            let _ = time::timeout(CONNECTION_TIME, connection).await;
            drop(slot);
        });
    }
}

fn text(status: StatusCode, body: impl Into<String>) -> Reply {
    let mut reply = reply::whole(reply::TEXT, body.into());
    *reply.status_mut() = status;
    reply
}

async fn respond(witness: Arc<Witness>, request: Request<Incoming>) -> Reply {
    let (head, body) = request.into_parts();
    let watched = head.uri.path().strip_suffix("/checkpoint").map(|name| name.trim_start_matches('/').to_owned());
    let work = match (head.method, watched) {
        (Method::GET, Some(name)) => spawn_blocking(move || latest(&witness, &name)),
        (Method::POST, _) if head.uri.path() == "/add-checkpoint" => {
            let Ok(body) = Limited::new(body, BODY_BYTES).collect().await else {
                return text(StatusCode::PAYLOAD_TOO_LARGE, "the body is cut short, or over 64 KiB\n");
            };
            spawn_blocking(move || add_checkpoint(&witness, &body.to_bytes()))
        }
        _ => return text(StatusCode::NOT_FOUND, "this is a witness: POST /add-checkpoint\n"),
    };
    let outcome = work.await.unwrap_or_else(|cause| Err(Fault::Unavailable(cause.to_string())));
    outcome.unwrap_or_else(|fault| {
        tracing::error!("{fault}");
        text(StatusCode::SERVICE_UNAVAILABLE, "the witness cannot use its own folder\n")
    })
}

fn latest(witness: &Witness, name_hash: &str) -> Result<Reply, Fault> {
    let none = || text(StatusCode::NOT_FOUND, "nothing has been cosigned for that log\n");
    Ok(witness.latest(name_hash)?.map_or_else(none, |note| text(StatusCode::OK, note)))
}

fn add_checkpoint(witness: &Witness, body: &[u8]) -> Result<Reply, Fault> {
    let Ok(request) = std::str::from_utf8(body) else {
        return Ok(text(StatusCode::BAD_REQUEST, "the body is not UTF-8\n"));
    };
    Ok(match witness.add_checkpoint(request, system_time())? {
        Verdict::Cosigned(line) => text(StatusCode::OK, line),
        Verdict::Malformed(cause) => text(StatusCode::BAD_REQUEST, cause + "\n"),
        Verdict::UnknownLog => text(StatusCode::NOT_FOUND, "this witness does not follow that log\n"),
        Verdict::NotSigned => {
            text(StatusCode::FORBIDDEN, "no key that this witness trusts for that log has signed it\n")
        }
        Verdict::Conflict(size) => reply::typed(text(StatusCode::CONFLICT, format!("{size}\n")), "text/x.tlog.size"),
        Verdict::Inconsistent => {
            tracing::warn!(
                "refused a signed checkpoint that does not extend the last: `witness` with no --key lists the evidence"
            );
            text(StatusCode::UNPROCESSABLE_ENTITY, "that does not extend the last checkpoint\n")
        }
    })
}
