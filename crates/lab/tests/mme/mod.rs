//! An MME that a test plays by hand, on the `udp` stack and a free port.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::{Dialect, Protocol};
use pwsgw_sctp::{AssocId, Endpoint, Event, Listen, Outgoing, Settings};

pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Mme<P> {
    pub endpoint: Endpoint,
    pub udp_port: u16,
    inbox: VecDeque<(AssocId, P)>,
    runtime: tokio::runtime::Runtime,
}

impl<P: Protocol> Mme<P> {
    pub fn listen() -> Self {
        let mut endpoint = Endpoint::new(Settings { udp_port: 0, ..Settings::default() }).unwrap();
        let listen = Listen {
            addresses: vec![Ipv4Addr::LOCALHOST.into()],
            port: P::PORT,
            max_associations: 1000,
            max_message: 1 << 20,
            admit: Box::new(|_| true),
        };
        endpoint.listen(listen).unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        Self { udp_port: endpoint.udp_port().unwrap(), endpoint, inbox: VecDeque::new(), runtime }
    }

    /// Serves SCTP until `condition` holds.
    pub fn serve_until(&mut self, mut condition: impl FnMut(&Self) -> bool) {
        let deadline = pwsgw_lab::clock::now() + PATIENCE;
        while !condition(self) {
            assert!(pwsgw_lab::clock::now() < deadline, "it did not happen");
            let glance = Duration::from_millis(10);
            let drive = async { tokio::time::timeout(glance, self.endpoint.drive(false)).await };
            let _ = self.runtime.block_on(drive);
            while let Some(event) = self.endpoint.poll_event() {
                if let Event::Message { id, ppid, payload, .. } = event {
                    assert_eq!(ppid, P::PPID);
                    let received = P::decode(&payload, Dialect::Status).unwrap();
                    assert_eq!(received.faults, []);
                    self.inbox.push_back((id, received.message.unwrap()));
                }
            }
        }
    }

    pub fn receive(&mut self) -> (AssocId, P) {
        self.serve_until(|mme| !mme.inbox.is_empty());
        self.inbox.pop_front().unwrap()
    }

    pub fn send(&mut self, to: AssocId, payload: Bytes) {
        self.endpoint
            .send(to, &Outgoing { stream: 0, ppid: P::PPID, payload, receipt: None })
            .unwrap();
        self.endpoint.flush();
    }
}
