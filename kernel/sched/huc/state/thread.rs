// SPDX-License-Identifier: GPL-2.0

//! What HuC hangs on each task.

use super::{
    process::Process,
    tree::{Entity, Node},
};
use crate::{
    policy::state::thread::Thread,
    sys::{
        lock::RqOwned,
        system::{self, gfp},
        word::Shared,
    },
};
use kernel::{prelude::*, sync::Arc, task::Task};

pub(crate) struct Attached {
    pub(crate) thread: Thread<Shared, Arc<Process>>,
    pub(crate) entity: RqOwned<Entity>,
}

impl Attached {
    pub(crate) fn new(task: &Task, process: Arc<Process>) -> Result<KBox<Self>> {
        let attached = Self {
            thread: Thread::new(task.pid(), process, system::clock()),
            entity: RqOwned::new(Entity::new(Node::new(gfp())?)),
        };
        Ok(KBox::new(attached, gfp())?)
    }
}
