//! A library for `LD_PRELOAD` that sets one process's wall clock ahead, by the seconds in the file
//! `clock-ahead` of its working directory.

use std::ffi::{c_char, c_int, c_long, c_void};

const CLOCK_REALTIME: c_int = 0;
const RTLD_NEXT: *mut c_void = -1_isize as *mut c_void;

type Gettime = unsafe extern "C" fn(c_int, *mut c_long) -> c_int;

unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> Gettime;
}

/// # Safety
///
/// `time` is a `struct timespec`, which begins with its seconds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clock_gettime(clock: c_int, time: *mut c_long) -> c_int {
    let status = unsafe { dlsym(RTLD_NEXT, c"clock_gettime".as_ptr())(clock, time) };
    if status == 0 && clock == CLOCK_REALTIME {
        let text = std::fs::read_to_string("clock-ahead").unwrap_or_default();
        unsafe { *time += text.parse::<c_long>().unwrap_or(0) };
    }
    status
}
