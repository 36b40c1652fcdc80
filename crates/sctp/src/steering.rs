//! Several UDP sockets on one address and port, and the program by which the kernel picks one for each
//! datagram. Its own choice goes by UDP ports, which many associations share and a NAT may change.

use std::io;

use libc::{BPF_A, BPF_ABS, BPF_ADD, BPF_ALU, BPF_H, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_MISC};
use libc::{BPF_MUL, BPF_RET, BPF_RSH, BPF_TAX, BPF_W, BPF_X, SKF_NET_OFF, sock_filter};
use socket2::Socket;

use crate::sys;

/// 2^32 over the golden ratio, which spreads neighbouring numbers evenly.
const MIXER: u32 = 0x9e37_79b1;

/// Joins unbound sockets to the `first`, which is bound. Packets for the SCTP `port` then go to one of
/// them all, by the peer's address and SCTP port. Any others go to the first.
pub(crate) fn share(first: &Socket, others: &[Socket], port: u16) -> io::Result<()> {
    // The first was bound without this, so a second gateway still finds the port in use.
    first.set_reuse_port(true)?;
    let address = first.local_addr()?;
    for socket in others {
        socket.set_reuse_port(true)?;
        socket.bind(&address)?;
    }
    sys::attach_steering(first, &mut program(address.is_ipv4(), port, 1 + others.len() as u32))
}

/// Classic BPF. Offsets count from the SCTP header, or with `SKF_NET_OFF` from that of IP.
fn program(is_ipv4: bool, port: u16, sockets: u32) -> Vec<sock_filter> {
    let step = |code: u32, k: u32| sock_filter { code: code as u16, jt: 0, jf: 0, k };
    let mut program = vec![
        step(BPF_LD | BPF_H | BPF_ABS, 2),
        sock_filter { jt: 1, ..step(BPF_JMP | BPF_JEQ | BPF_K, port.into()) },
        step(BPF_RET | BPF_K, 0),
        step(BPF_LD | BPF_H | BPF_ABS, 0),
    ];
    let source_address: &[i32] = if is_ipv4 { &[12] } else { &[8, 12, 16, 20] };
    for word in source_address {
        program.extend([
            step(BPF_MISC | BPF_TAX, 0),
            step(BPF_LD | BPF_W | BPF_ABS, (SKF_NET_OFF + word).cast_unsigned()),
            step(BPF_ALU | BPF_ADD | BPF_X, 0),
            step(BPF_ALU | BPF_MUL | BPF_K, MIXER),
        ]);
    }
    // The high bits are the well-mixed ones.
    program.extend([
        step(BPF_ALU | BPF_RSH | BPF_K, 16),
        step(BPF_ALU | BPF_MUL | BPF_K, sockets),
        step(BPF_ALU | BPF_RSH | BPF_K, 16),
        step(BPF_RET | BPF_A, 0),
    ]);
    program
}
