//! The system calls that no safe library offers. All of the crate's `unsafe` is here.

use std::io::{self, IoSlice};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};
use std::os::fd::{AsRawFd, OwnedFd};
use std::{array, mem, ptr};

use libc::c_int;
use socket2::{SockAddr, Socket};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// Datagrams in one system call.
pub const BATCH: usize = 64;
/// Holds any datagram. The odd size keeps the slots out of each other's cache sets.
const SLOT: usize = 65_536 + 192;
const CONTROL_HEADER: usize = size_of::<libc::cmsghdr>();

pub fn register(fd: OwnedFd) -> io::Result<AsyncFd<OwnedFd>> {
    // SAFETY: the `AsyncFd` owns the descriptor, which so stays open and the same while registered.
    Ok(unsafe { AsyncFd::register_with_interest(fd, Interest::READABLE) }?)
}

fn check(result: isize) -> io::Result<usize> {
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}

pub fn set_option(socket: &Socket, level: c_int, name: c_int, value: &[u8]) -> io::Result<()> {
    let (fd, length) = (socket.as_raw_fd(), value.len() as libc::socklen_t);
    // SAFETY: the kernel reads at most `length` bytes, and none of our options holds a pointer.
    check(unsafe { libc::setsockopt(fd, level, name, value.as_ptr().cast(), length) } as isize)
        .map(drop)
}

/// Reads an option into `value`, which may begin with the question.
pub fn query(socket: &Socket, level: c_int, name: c_int, value: &mut [u8]) -> io::Result<()> {
    let mut length = value.len() as libc::socklen_t;
    let (fd, buffer) = (socket.as_raw_fd(), value.as_mut_ptr().cast());
    // SAFETY: the kernel touches at most `length` bytes, which is the size of `value`, and none of
    // our options holds a pointer.
    check(unsafe { libc::getsockopt(fd, level, name, buffer, &raw mut length) } as isize).map(drop)
}

/// Reads an option of `N` bytes. What the kernel leaves out stays zero.
pub fn option<const N: usize>(socket: &Socket, level: c_int, name: c_int) -> io::Result<[u8; N]> {
    let mut value = [0; N];
    query(socket, level, name, &mut value).map(|()| value)
}

/// Room for one control message of up to 48 bytes.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub struct Control([u8; 64]);

impl Control {
    const EMPTY: Self = Self([0; 64]);
    const LEVEL: usize = size_of::<usize>();

    pub fn new(level: c_int, kind: c_int, data: &[u8]) -> Self {
        let mut bytes = Self::EMPTY.0;
        bytes[..Self::LEVEL].copy_from_slice(&(CONTROL_HEADER + data.len()).to_ne_bytes());
        bytes[Self::LEVEL..][..4].copy_from_slice(&level.to_ne_bytes());
        bytes[Self::LEVEL + 4..][..4].copy_from_slice(&kind.to_ne_bytes());
        bytes[CONTROL_HEADER..][..data.len()].copy_from_slice(data);
        Self(bytes)
    }

    fn len(&self) -> usize {
        usize::from_ne_bytes(field(&self.0, 0)).min(self.0.len())
    }

    /// The data, if the message is of this level and kind.
    pub fn data(&self, level: c_int, kind: c_int) -> Option<&[u8]> {
        let found =
            [Self::LEVEL, Self::LEVEL + 4].map(|at| c_int::from_ne_bytes(field(&self.0, at)));
        self.0.get(CONTROL_HEADER..self.len()).filter(|_| found == [level, kind])
    }
}

/// The `N` bytes at an offset of a kernel structure; zeros if it is too short.
pub fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
}

/// Reads a `sockaddr_in` or a `sockaddr_in6`.
pub fn address(bytes: &[u8]) -> Option<SocketAddr> {
    let port = u16::from_be_bytes(field(bytes, 2));
    match c_int::from(u16::from_ne_bytes(field(bytes, 0))) {
        libc::AF_INET => Some((IpAddr::from(Ipv4Addr::from(field::<4>(bytes, 4))), port).into()),
        libc::AF_INET6 => {
            let scope = u32::from_ne_bytes(field(bytes, 24));
            Some(SocketAddrV6::new(Ipv6Addr::from(field::<16>(bytes, 8)), port, 0, scope).into())
        }
        _ => None,
    }
}

/// Writes what [`address`] reads.
pub fn put_address(out: &mut Vec<u8>, address: SocketAddr) {
    let family = if address.is_ipv4() { libc::AF_INET } else { libc::AF_INET6 };
    out.extend((family as u16).to_ne_bytes());
    out.extend(address.port().to_be_bytes());
    match address {
        SocketAddr::V4(it) => out.extend([&it.ip().octets()[..], &[0; 8]].concat()),
        SocketAddr::V6(it) => {
            out.extend([&[0; 4][..], &it.ip().octets(), &it.scope_id().to_ne_bytes()].concat());
        }
    }
}

fn header(vector: *mut libc::iovec, control: *mut Control, control_len: usize) -> libc::mmsghdr {
    // SAFETY: all zeros is a valid `mmsghdr`: null pointers with no length.
    let mut header: libc::mmsghdr = unsafe { mem::zeroed() };
    header.msg_hdr.msg_iov = vector;
    header.msg_hdr.msg_iovlen = 1;
    header.msg_hdr.msg_control = control.cast();
    header.msg_hdr.msg_controllen = control_len as _;
    header
}

pub struct Outbound<'a> {
    pub bytes: IoSlice<'a>,
    pub to: Option<SockAddr>,
    pub control: Option<Control>,
}

/// Sends up to [`BATCH`] messages and returns how many went. An error is that of the first.
pub fn send(socket: &Socket, messages: &mut [Outbound<'_>]) -> io::Result<usize> {
    let mut headers = [const { mem::MaybeUninit::<libc::mmsghdr>::uninit() }; BATCH];
    let count = messages.len().min(BATCH);
    for (slot, Outbound { bytes, to, control }) in headers.iter_mut().zip(messages) {
        let control_len = control.as_ref().map_or(0, Control::len);
        let control = control.as_mut().map_or(ptr::null_mut(), ptr::from_mut);
        let header = slot.write(header(ptr::from_mut(bytes).cast(), control, control_len));
        if let Some(to) = to {
            header.msg_hdr.msg_name = to.as_ptr().cast_mut().cast();
            header.msg_hdr.msg_namelen = to.len();
        }
    }
    let (fd, flags) = (socket.as_raw_fd(), libc::MSG_NOSIGNAL | libc::MSG_DONTWAIT);
    // SAFETY: the first `count` headers are filled in and point into `messages`, which outlives the
    // call. `IoSlice` has the layout of `iovec`.
    check(unsafe { libc::sendmmsg(fd, headers.as_mut_ptr().cast(), count as _, flags as _) } as _)
}

pub struct Inbound<'a> {
    pub bytes: &'a [u8],
    pub from: Option<SocketAddr>,
    pub control: &'a Control,
    pub flags: c_int,
}

/// Buffers for a batch of reads. Pages that no datagram reaches are never touched.
pub struct Inbox {
    bytes: Vec<u8>,
    names: [[u8; 32]; BATCH],
    controls: [Control; BATCH],
}

impl Inbox {
    pub fn new() -> Box<Self> {
        let (names, controls) = ([[0; 32]; BATCH], [Control::EMPTY; BATCH]);
        Box::new(Self { bytes: vec![0; BATCH * SLOT], names, controls })
    }

    /// Reads up to `wanted` messages, and at most `N`, without waiting.
    pub fn receive<const N: usize>(
        &mut self,
        socket: &Socket,
        wanted: usize,
    ) -> io::Result<impl ExactSizeIterator<Item = Inbound<'_>> + use<'_, N>> {
        const { assert!(N <= BATCH) };
        let (bytes, names) = (self.bytes.as_mut_ptr(), self.names.as_mut_ptr());
        let controls = self.controls.as_mut_ptr();
        let mut vectors: [libc::iovec; N] = array::from_fn(|i| libc::iovec {
            iov_base: bytes.wrapping_add(i * SLOT).cast(),
            iov_len: SLOT,
        });
        let vectors = vectors.as_mut_ptr();
        let mut headers: [libc::mmsghdr; N] = array::from_fn(|i| {
            let control = controls.wrapping_add(i);
            let mut header = header(vectors.wrapping_add(i), control, size_of::<Control>());
            header.msg_hdr.msg_name = names.wrapping_add(i).cast();
            header.msg_hdr.msg_namelen = 32;
            header
        });
        let (fd, first) = (socket.as_raw_fd(), headers.as_mut_ptr());
        // SAFETY: each of the `N` headers points at its own slot, name and control buffer, with
        // their true sizes, and all of these outlive the call.
        let count = check(unsafe {
            libc::recvmmsg(fd, first, wanted.min(N) as _, libc::MSG_DONTWAIT as _, ptr::null_mut())
        } as _)?;
        let inbox = &*self;
        Ok((0..count).map(move |i| {
            let (length, header) = (headers[i].msg_len as usize, &headers[i].msg_hdr);
            Inbound {
                bytes: &inbox.bytes[i * SLOT..][..length.min(SLOT)],
                from: address(&inbox.names[i]).filter(|_| header.msg_namelen > 0),
                control: if header.msg_controllen > 0 {
                    &inbox.controls[i]
                } else {
                    &Control::EMPTY
                },
                flags: header.msg_flags,
            }
        }))
    }
}

/// Asks for a send or receive buffer past the sysctl's cap if we may, else up to it.
pub fn enlarge_buffer(
    socket: &Socket,
    option: c_int,
    forced: c_int,
    bytes: usize,
) -> io::Result<()> {
    let value = c_int::try_from(bytes).unwrap_or(c_int::MAX).to_ne_bytes();
    set_option(socket, libc::SOL_SOCKET, forced, &value)
        .or_else(|_| set_option(socket, libc::SOL_SOCKET, option, &value))
}

/// Has a classic BPF program pick the socket, among those that share this one's port.
pub fn attach_steering(socket: &Socket, program: &mut [libc::sock_filter]) -> io::Result<()> {
    let program = libc::sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
    let (fd, length) = (socket.as_raw_fd(), size_of_val(&program) as libc::socklen_t);
    let (level, name) = (libc::SOL_SOCKET, libc::SO_ATTACH_REUSEPORT_CBPF);
    // SAFETY: the kernel copies at most `len` instructions, which the slice has, during the call.
    check(unsafe { libc::setsockopt(fd, level, name, (&raw const program).cast(), length) } as isize)
        .map(drop)
}
