//! Starting, accepting connections, and stopping.

use crate::{Publisher, Schedule, Service, TokenFile, attesting, commits, dispatch, gate::Gate, probe::Probe, watch};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use index_ledger_core::{AsOf, Error, Ledger, Result, WriterKey};
use std::net::{SocketAddr, TcpListener};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::Poll;
use std::{convert::Infallible, future, io, time::Duration};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::{net::TcpStream, runtime::Runtime, sync::Semaphore, time};

/// Below the usual limit of 1,024 open files.
const CONNECTIONS: u32 = 512;
/// How long a connection may take to send a request's headers, or stay idle.
const HEADER_TIME: Duration = Duration::from_secs(30);
const HEADER_BYTES: usize = 64 << 10;
/// How long a connection is kept for, after which it is closed between two requests.
const CONNECTION_TIME: Duration = Duration::from_secs(900);
/// How long a request in hand then has to finish.
const LAST_REQUEST_TIME: Duration = Duration::from_secs(120);
/// How long it has when the server is told to stop.
const SHUTDOWN_TIME: Duration = Duration::from_secs(18);
/// How long the commit under way then has. One that is left has not been acknowledged.
const LAST_COMMIT_TIME: Duration = Duration::from_secs(1);
/// How long a client that has been answered may go on sending, and how long it may pause.
const LINGER_TIME: Duration = Duration::from_secs(30);
const LINGER_PAUSE: Duration = Duration::from_secs(2);

/// How to serve.
pub struct Settings {
    pub listen: SocketAddr,
    /// Names to answer to, besides `localhost` and the machine's addresses.
    pub hosts: Vec<String>,
    pub tokens: Option<TokenFile>,
    pub write: bool,
    /// Signs checkpoints and reports.
    pub key: Option<index_ledger_log::SignerKey>,
    /// Signs commits, for the tokens that it admits.
    pub writer_key: Option<WriterKey>,
    /// When and to whom checkpoints go. It needs `key`.
    pub schedule: Option<Schedule>,
    /// Who publishes unattended.
    pub publisher: Option<Publisher>,
}

/// A server that is listening, and has yet to answer.
pub struct Server {
    runtime: Runtime,
    listener: tokio::net::TcpListener,
    address: SocketAddr,
    interrupted: Pin<Box<dyn Future<Output = ()>>>,
    service: Arc<Service>,
    schedule: Option<Schedule>,
}

impl Server {
    pub fn bind(ledger: Ledger, settings: Settings) -> Result<Self> {
        let Settings { listen, hosts, tokens, write, key, writer_key, schedule, publisher } = settings;
        let loopback = listen.ip().is_loopback();
        match &tokens {
            Some(file) => drop(file.read()?),
            None if write || !loopback || !hosts.is_empty() => {
                return Err(Error::Invalid(
                    "writing, or serving beyond this machine, needs tokens: make one with \
                     `index-ledger token add NAME --tokens FILE`, and give the same --tokens here"
                        .into(),
                ));
            }
            None => {}
        }
        ledger.view(AsOf::Latest)?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let service = Arc::new(Service {
            ledger,
            gate: Gate::new(hosts, loopback, tokens)?,
            key,
            writer_key,
            commits: write.then(commits::Queue::default),
            publisher,
            workers: Arc::new(Semaphore::new(cores * 2 + 2)),
            reading: Probe::of_reading(),
            committing: Probe::of_committing(),
            watch: watch::Watch::default(),
            metrics: Default::default(),
        });
        if write {
            service.check_key()?;
            service.ledger.write(&service.stamp("serve".parse()?), |_| Ok::<_, Error>(()))?;
        }
        service.publisher.iter().try_for_each(|publisher| publisher.check(&service))?;
        Self::listen(listen, service, schedule)
            .map_err(|error| Error::Invalid(format!("cannot listen on {listen}: {error}; choose another --listen")))
    }

    fn listen(address: SocketAddr, service: Arc<Service>, schedule: Option<Schedule>) -> io::Result<Self> {
        // One thread moves the bytes. Questions and commits have threads of their own.
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (listener, within) = (TcpListener::bind(address)?, runtime.enter());
        listener.set_nonblocking(true)?;
        let (address, listener) = (listener.local_addr()?, tokio::net::TcpListener::from_std(listener)?);
        let interrupted = Box::pin(interruption()?);
        drop(within);
        Ok(Self { runtime, listener, address, interrupted, service, schedule })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until the process is interrupted or terminated, and then finishes the requests in hand.
    pub fn run(self) {
        let Self { runtime, listener, interrupted, service, schedule, .. } = self;
        let slots = Arc::new(Semaphore::new(CONNECTIONS as usize));
        let (writing, written) = tokio::sync::oneshot::channel();
        let writer = service.clone();
        std::thread::spawn(move || {
            std::thread::scope(|scope| {
                scope.spawn(|| writer.publisher.iter().for_each(|publisher| publisher.run(&writer)));
                writer.commits.iter().for_each(|queue| queue.drain_into(&writer));
            });
            drop(writer);
            let _ = writing.send(());
        });
        let has_written = runtime.block_on(async {
            tokio::spawn(watch::verify_regularly(service.clone()));
            tokio::spawn(watch::follow_head(service.clone()));
            if let Some(schedule) = schedule {
                tokio::spawn(attesting::attest_regularly(service.clone(), schedule));
            }
            until(interrupted, accept(listener, &slots, &service)).await;
            service.watch.stop();
            let deadline = time::Instant::now() + SHUTDOWN_TIME;
            let _ = time::timeout_at(deadline, slots.acquire_many(CONNECTIONS)).await;
            service.commits.iter().for_each(commits::Queue::close);
            time::timeout_at(deadline + LAST_COMMIT_TIME, written).await.is_ok()
        });
        // A verification or a question still running has changed nothing, and is not waited for.
        if has_written {
            service.ledger.release();
        }
        runtime.shutdown_timeout(Duration::from_millis(200));
    }
}

/// The outcome of `work`, unless `end` comes first.
pub(crate) async fn until<T>(end: impl Future, work: impl Future<Output = T>) -> Option<T> {
    let (mut end, mut work) = (pin!(end), pin!(work));
    future::poll_fn(|context| match work.as_mut().poll(context) {
        Poll::Ready(outcome) => Poll::Ready(Some(outcome)),
        Poll::Pending => end.as_mut().poll(context).map(|_| None),
    })
    .await
}

#[cfg(unix)]
pub(crate) fn interruption() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move { _ = until(interrupt.recv(), terminate.recv()).await })
}

#[cfg(not(unix))]
pub(crate) fn interruption() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}

async fn accept(listener: tokio::net::TcpListener, slots: &Arc<Semaphore>, service: &Arc<Service>) {
    while let Ok(slot) = slots.clone().acquire_owned().await {
        match listener.accept().await {
            Ok((stream, _)) => {
                let service = service.clone();
                tokio::spawn(async move {
                    converse(stream, service).await;
                    drop(slot);
                });
            }
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                time::sleep(Duration::from_millis(200)).await;
            }
        }
    }
}

async fn converse(mut stream: TcpStream, service: Arc<Service>) {
    let _ = stream.set_nodelay(true);
    answer_requests(&mut stream, &service).await;
    until(time::timeout(LINGER_TIME, service.watch.stopped()), discard_the_rest(&mut stream)).await;
}

/// To close a connection with a refused body unread would reset it, and the client would never see why it was refused.
async fn discard_the_rest(stream: &mut TcpStream) {
    let _ = stream.shutdown().await;
    let mut buffer = vec![0; 64 << 10];
    while let Ok(Ok(1..)) = time::timeout(LINGER_PAUSE, stream.read(&mut buffer)).await {}
}

async fn answer_requests(stream: &mut TcpStream, service: &Arc<Service>) {
    let respond = service_fn(|request| {
        let reply = dispatch::respond(service.clone(), request);
        async { Ok::<_, Infallible>(reply.await) }
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIME).max_buf_size(HEADER_BYTES);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), respond));
    if until(time::timeout(CONNECTION_TIME, service.watch.stopped()), connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        let _ = time::timeout(LAST_REQUEST_TIME, connection).await;
    }
}
