// SPDX-License-Identifier: GPL-2.0

//! The policy's run queue, over the kernel's tasks and red-black trees.

use crate::{
    policy::cpu::{
        group::{self, Key, Tree},
        run_queue,
    },
    sys::system::Heap,
};
use kernel::{
    rbtree::{RBTree, RBTreeNodeReservation},
    sync::aref::ARef,
    task::Task,
};

pub(crate) type RunQueue = run_queue::RunQueue<Heap, Tasks>;
pub(crate) type Entity = group::Entity<Node>;
pub(crate) type Node = RBTreeNodeReservation<Key, ARef<Task>>;

pub(crate) struct Tasks(RBTree<Key, ARef<Task>>);

impl Default for Tasks {
    fn default() -> Self {
        Self(RBTree::new())
    }
}

impl Tree for Tasks {
    type Task = Task;
    type Node = Node;

    #[inline]
    fn name(task: &Task) -> usize {
        task.as_ptr().addr()
    }

    #[inline]
    fn insert(&mut self, key: Key, task: &Task, node: Node) {
        self.0.insert(node.into_node(key, task.into()));
    }

    #[inline]
    fn remove(&mut self, key: Key) -> Option<Node> {
        Some(self.0.remove_node(&key)?.into_reservation())
    }

    #[inline]
    fn iter(&self) -> impl Iterator<Item = (Key, &Task)> {
        self.0.iter().map(|(&key, task)| (key, &**task))
    }
}
