// SPDX-License-Identifier: GPL-2.0

//! A process: the policy's state, and the lock over its standing.

use crate::{
    policy::{
        standing::Standing,
        state::process::{self, ProcessState},
        units::NodeId,
    },
    sys::{
        lock::{new_raw_spinlock, RawSpinLock},
        system::gfp,
        word::Shared,
    },
};
use core::ops::{Deref, DerefMut};
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc,
    },
};

#[pin_data]
pub(crate) struct Process {
    state: ProcessState<Shared>,
    #[pin]
    standing: RawSpinLock<Standing>,
}

impl Process {
    pub(crate) fn new(pid: i32, parent: Option<&Self>) -> Result<Arc<Self>> {
        static SERIAL: Atomic<u64> = Atomic::new(1);
        let id = NodeId::new(SERIAL.fetch_add(1, Relaxed), pid);
        let process = pin_init!(Self {
            state: ProcessState::new(id, parent.map(|parent| &parent.state)),
            standing <- new_raw_spinlock!(Standing::default(), c"huc_standing"),
        });
        Arc::pin_init(process, gfp())
    }
}

impl Deref for Process {
    type Target = ProcessState<Shared>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.state
    }
}

impl process::Process<Shared> for Process {
    #[inline]
    fn lock(&self) -> impl DerefMut<Target = Standing> {
        self.standing.lock()
    }
}
