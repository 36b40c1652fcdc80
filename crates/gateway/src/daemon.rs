//! Starts the threads, and then serves signals and systemd until it is time to stop.

use std::io::Write;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use pwsgw_core::Concern;
use pwsgw_pool::Connector;
use sd_notify::NotifyState;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::{mpsc, oneshot};

use crate::channels::{Command, Threads};
use crate::config::{Config, LISTENERS, Loaded, Source, in_state_directory};
use crate::engine::{Engine, Inbox};
use crate::handle::{Control, Handle};
use crate::inventory_loader::{Job, Loader};
use crate::logging::Log;
use crate::metrics::Metrics;
use crate::notices::Notices;
use crate::paths::Paths;
use crate::pool::policy::profile;
use crate::pool::state::Pool;
use crate::pool::thread::Member;
use crate::shared::{Shared, Turns};
use crate::storage::{self, Storage};
use crate::systemd::Systemd;
use crate::threads::{self, Ended, runtime, spawn};
use crate::{Error, admin, http, network};

/// Batches of events on their way to the MME. When they are this many, the network waits.
const INPUT_BATCHES: usize = 256;
const QUESTIONS: usize = 64;
/// Warnings flow meanwhile, and only the word that the gateway is ready waits for its inventory.
const START_WAIT: Duration = Duration::from_secs(5);
/// Raised by a write past `RLIMIT_FSIZE`, which must fail like any other write.
const SIGXFSZ: i32 = rustix::process::Signal::XFSZ.as_raw();

/// Runs the gateway until SIGTERM or SIGINT. With `print_ports`, its UDP and HTTP ports go to
/// stdout as one line of JSON once it is ready.
pub fn run(source: Source, print_ports: bool) -> Result<(), Error> {
    let Loaded { config, warnings } = source.load_resolving(LISTENERS)?;
    let config = Arc::new(config);
    let metrics = Metrics::new(&config.sctp.stack.to_string())?;
    let log = Log::start(&config.log, metrics.log_dropped_lines_total.clone())?;
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let ended = runtime()?.block_on(async {
        let signals = Signals::catch()?;
        let daemon = Daemon::start(source, config, metrics, log.clone(), print_ports).await?;
        daemon.serve(signals).await
    });
    log.flush();
    ended
}

struct Signals {
    terminate: Signal,
    interrupt: Signal,
    hangup: Signal,
}

impl Signals {
    fn catch() -> std::io::Result<Self> {
        let _ = signal(SignalKind::from_raw(SIGXFSZ))?;
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hangup: signal(SignalKind::hangup())?,
        })
    }
}

struct Daemon {
    source: Source,
    config: Arc<Config>,
    shared: Arc<Shared>,
    log: Log,
    systemd: Systemd,
    network: Threads,
    control: mpsc::UnboundedSender<Control>,
    inventory: mpsc::UnboundedSender<Job>,
    /// The first ends the operator's socket, and the second tells when its file is gone.
    admin: Option<(oneshot::Sender<()>, Ended)>,
    mme_ended: Ended,
    /// The network's threads, and the pool's.
    others_ended: Vec<Ended>,
}

impl Daemon {
    async fn start(
        source: Source,
        config: Arc<Config>,
        metrics: Metrics,
        log: Log,
        print_ports: bool,
    ) -> Result<Self, Error> {
        tracing::info!("pwsgw {} starts with {source}", env!("CARGO_PKG_VERSION"));
        if source == Source::BuiltIn {
            tracing::warn!(
                "no --config: loopback only, the udp stack and PLMN 001-01, which is for trying it out"
            );
        }
        let (control, controls) = mpsc::unbounded_channel();
        let (inputs, batches) = mpsc::channel(INPUT_BATCHES);
        let (ask, questions) = mpsc::channel(QUESTIONS);
        let (inventory, jobs) = mpsc::unbounded_channel();
        let handle = || Handle::new(ask.clone(), control.clone());

        let (notices, news) = (Notices::new(&metrics.events_total), control.clone());
        let systemd = Systemd::find();
        let Storage { writer, clock, wall, mme, run } =
            storage::open(&config, &notices, move |it| _ = news.send(Control::Store(it)))?;
        let listening = async {
            let address = config.http.listen;
            let http = std::net::TcpListener::bind(address)
                .map_err(|cause| Error::Http { address, cause })?;
            Ok::<_, Error>((http, network::Started::listen(&config).await?))
        }
        .await;
        let network_threads = listening.as_ref().map_or(0, |(_, network)| network.threads());
        let (is_ready, changes) = Default::default();
        let shared = Arc::new(Shared {
            clock,
            wall,
            metrics,
            notices,
            paths: Paths::default(),
            cbc_changes: Default::default(),
            inventories: Default::default(),
            admin_socket: Default::default(),
            writer,
            pool: run.map(|run| Arc::new(Pool::new(run, profile(&config)))),
            first_request: mme.next_request().into(),
            is_ready,
            turns: Turns::new(network_threads),
            changes,
        });
        watch_clock(&shared);
        // A start that fails has served nobody, and must not look like a crash to the next.
        let (http, network) = match listening {
            Ok(listening) => listening,
            Err(error) => {
                Engine::new(shared, mme, Threads::new(0).0, inventory).close();
                return Err(error);
            }
        };
        let udp_port = network.udp_port;
        let (network, network_ended) = network.serve(&shared, &config, inputs);
        let mut engine = Engine::new(shared.clone(), mme, network.clone(), inventory.clone());
        let (from_pool, pool) = mpsc::unbounded_channel();
        let mut others_ended = network_ended;
        if let Some((pool, url)) = shared.pool.clone().zip(config.pool.database.clone()) {
            let password = config.pool.password_file.as_deref().map(|path| source.beside(path));
            let connector = Connector::new(url, password, &format!("pwsgw {}", pool.this.member));
            let (mme, (last_round, last)) =
                (Handle::new(ask.clone(), from_pool), oneshot::channel());
            let member = Member { shared: shared.clone(), pool, mme, connector };
            engine.last_round = Some(last_round);
            others_ended.push(spawn("pool", move || member.run(last))?);
        }

        let inbox = Inbox { network: batches, control: controls, pool, questions };
        let mme_ended = spawn("mme", move || engine.run(inbox))?;
        let (http_address, server) =
            (http.local_addr()?, http::Server::new(shared.clone(), &config, handle()));
        spawn("http", move || http::serve(server, http))?;
        let loader =
            Loader { shared: shared.clone(), mme: handle(), plmns: config.mme.plmns.clone() };
        threads::spawn_without_io("inventory", move || loader.run(jobs))?;
        let is_read = read_inventory(&inventory, &source, &config);
        let (tried, is_tried) = oneshot::channel();
        let admin = config.admin.socket.as_ref().map(|path| {
            let (path, (close, closing)) = (in_state_directory(path), oneshot::channel());
            let (path, gateway) = (
                std::path::absolute(&path).unwrap_or(path),
                admin::Gateway::new(&shared, handle(), &source, &config),
            );
            Ok::<_, Error>((
                close,
                spawn("admin", move || admin::serve(gateway, path, tried, closing))?,
            ))
        });
        let admin = admin.transpose()?;
        let _ = tokio::time::timeout(START_WAIT, async { (is_tried.await, is_read.await) }).await;

        shared.is_ready.store(true, Relaxed);
        systemd.notify(&[NotifyState::Ready, NotifyState::Status("Serving")]);
        announce(&config, (udp_port, network_threads), http_address, print_ports);
        Ok(Self {
            source,
            config,
            shared,
            log,
            systemd,
            network,
            control,
            inventory,
            admin,
            mme_ended,
            others_ended,
        })
    }

    async fn serve(mut self, mut signals: Signals) -> Result<(), Error> {
        let watchdog = sd_notify::watchdog_enabled();
        let mut feeding =
            tokio::time::interval(watchdog.map_or(Duration::from_secs(60), |limit| limit / 4));
        let mut seconds = tokio::time::interval(Duration::from_secs(1));
        let mut panic = pin!(threads::panic_of(std::mem::take(&mut self.others_ended)));
        loop {
            let is_ready = self.shared.is_ready.load(Relaxed);
            tokio::select! {
                _ = signals.terminate.recv(), if is_ready => self.stop(),
                _ = signals.interrupt.recv(), if is_ready => self.stop(),
                _ = signals.hangup.recv(), if is_ready => self.reload(),
                _ = seconds.tick() => {
                    watch_clock(&self.shared);
                    self.shared.notices.tick();
                }
                _ = feeding.tick(), if watchdog.is_some() => {
                    if !is_ready || self.shared.turns.take() {
                        self.systemd.notify(&[NotifyState::Watchdog]);
                    }
                }
                () = &mut panic => return Err(Error::Crashed),
                ended = &mut self.mme_ended => {
                    self.shared.notices.tick();
                    ended.ok().filter(|()| !is_ready).ok_or(Error::Crashed)?;
                    if let Some((close, closed)) = self.admin.take() {
                        drop(close);
                        let _ = tokio::time::timeout(Duration::from_secs(1), closed).await;
                    }
                    tracing::info!("stopped");
                    return Ok(());
                }
            }
        }
    }

    fn stop(&self) {
        tracing::info!("stopping: the results go to the CBCs, then the associations are shut down");
        self.shared.is_ready.store(false, Relaxed);
        self.systemd.notify(&[NotifyState::Stopping]);
        let _ = self.control.send(Control::Stop);
    }

    fn reload(&mut self) {
        NotifyState::monotonic_usec_now()
            .into_iter()
            .for_each(|now| self.systemd.notify(&[NotifyState::Reloading, now]));
        // No name is looked up, since a slow resolver would keep the watchdog waiting.
        let status = match self.source.load_resolving(&[]) {
            Ok(Loaded { config: new, warnings }) => {
                warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
                let (config, waiting) = self.config.reloaded(new);
                self.config = Arc::new(config);
                self.network.send_to_all(|| Command::Reconfigure(self.config.clone()));
                self.shared.writer.set_limits(storage::limits(&self.config));
                self.shared.pool.iter().for_each(|pool| *pool.profile() = profile(&self.config));
                drop(read_inventory(&self.inventory, &self.source, &self.config));
                self.shared.notices.clear(Concern::ReloadFailed);
                self.log.set_level(self.config.log.level);
                tracing::info!("reloaded {}", self.source);
                if waiting.is_empty() {
                    "Serving".to_owned()
                } else {
                    tracing::warn!(
                        "these settings have changed, and need a restart: {}",
                        waiting.join(", ")
                    );
                    format!("Serving; a restart is needed for {}", waiting.join(", "))
                }
            }
            Err(error) => {
                let text = format!(
                    "the reload failed, and the running settings stay in force: {}",
                    error.to_string().replace('\n', "; ")
                );
                self.shared.notices.post(Concern::ReloadFailed.notice(text));
                "Serving with the old settings: the reload failed".to_owned()
            }
        };
        self.systemd.notify(&[NotifyState::Ready, NotifyState::Status(&status)]);
    }
}

/// The result hears when it is in force.
fn read_inventory(
    loader: &mpsc::UnboundedSender<Job>,
    source: &Source,
    config: &Config,
) -> oneshot::Receiver<()> {
    let (done, is_done) = oneshot::channel();
    let _ = loader.send(Job::Read { path: source.inventory_path(config), done });
    is_done
}

fn watch_clock(shared: &Shared) {
    match shared.wall.check() {
        Some(why) => shared.notices.uphold(Concern::WrongClock.notice(why)),
        None => shared.notices.clear(Concern::WrongClock),
    }
}

fn announce(
    config: &Config,
    (udp_port, threads): (Option<u16>, usize),
    http: SocketAddr,
    print_ports: bool,
) {
    let endpoints = |addresses: &[std::net::IpAddr], port| {
        addresses
            .iter()
            .map(|address| SocketAddr::new(*address, port).to_string())
            .collect::<Vec<_>>()
            .join(" ")
    };
    tracing::info!(
        "ready: SBc-AP on {}, S1AP on {}, with the {} stack{} and {threads} network thread{}; \
         the page is at http://{http}/",
        endpoints(&config.sbcap.listen, config.sbcap.port),
        endpoints(&config.s1ap.listen, config.s1ap.port),
        config.sctp.stack,
        udp_port.map_or(String::new(), |port| format!(" on UDP port {port}")),
        if threads == 1 { "" } else { "s" },
    );
    if print_ports {
        let _ = writeln!(
            std::io::stdout(),
            "{}",
            serde_json::json!({ "udp_port": udp_port, "http": http.to_string() })
        );
    }
}
