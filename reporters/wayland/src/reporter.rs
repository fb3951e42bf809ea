// SPDX-License-Identifier: MIT

//! Ties the display's clients, surfaces and messages to the ledger.

use std::collections::{BTreeMap, VecDeque};
use std::ffi::{c_int, c_void, CStr};
use std::ptr::null_mut;
use std::rc::Rc;
use std::time::{Duration, Instant};
use std::{env, io};

use crate::client::Client;
use crate::damage::Damage;
use crate::frame::Frames;
use crate::ledger::{Ledger, Process};
use crate::message::{self, Message};
use crate::seat::{Device, Event, Seat};
use crate::sys::{self, wl_client, wl_display, wl_listener, wl_resource, Listener, Source};
use crate::{Compositor, View};

/// `HUC_AREA_WATCHED`.
const AREA_WATCHED: u64 = 8000;
/// A hidden window that keeps drawing is looked at no more often than this.
const LOOK_EVERY: Duration = Duration::from_millis(250);
/// While frames come, one of them sets off the tick, which saves the compositor a wake-up.
const TICK_SLACK: Duration = Duration::from_millis(100);
/// For one expiry of the timer. The rest are first in line at the next.
const MOST_LOOKS: usize = 64;

struct Surface {
    client: *mut wl_client,
    damage: Damage,
    frames: Frames,
    /// While it is in line to be looked at.
    changed_since: Option<Instant>,
    /// Once it is known for an X window.
    x_client: Option<Option<Process>>,
    _destroyed: Listener,
}

/// Invariant: the display, and each key of `clients` and `surfaces`, is live unless it has failed.
pub struct Reporter {
    host: Box<dyn Compositor>,
    ledger: Rc<Ledger>,
    trusts_virtual: bool,
    is_lit: bool,
    is_away: bool,
    has_failed: bool,
    clients: BTreeMap<*mut wl_client, Client>,
    surfaces: BTreeMap<*mut wl_resource, Surface>,
    changed: VecDeque<*mut wl_resource>,
    seat: Seat,
    /// A key has gone to a client since [`Self::key_handled`].
    key_was_sent: bool,
    input_method: Option<Process>,
    launchers: Vec<Process>,
    last_look: Instant,
    /// When the next tick or look is due.
    due: Option<Instant>,
    timer: Source,
    events: *mut sys::wl_event_loop,
    logger: *mut sys::wl_protocol_logger,
    _listeners: [Listener; 2],
}

impl Reporter {
    /// # Safety
    ///
    /// As for [`crate::start`], which keeps the result where the callbacks find it.
    pub(crate) unsafe fn new(
        display: *mut wl_display,
        name: &CStr,
        host: Box<dyn Compositor>,
    ) -> io::Result<Self> {
        let ledger = Ledger::open(name)?;
        // SAFETY: The display is live, and drops us before it goes.
        unsafe {
            let events = sys::wl_display_get_event_loop(display);
            let timer = Source::new(sys::wl_event_loop_add_timer(events, expired, null_mut()));
            let mut reporter = Self {
                timer: timer.ok_or(io::ErrorKind::OutOfMemory)?,
                host,
                ledger,
                trusts_virtual: env::var_os("HUC_TRUST_VIRTUAL").is_some_and(|it| it == "1"),
                is_lit: true,
                is_away: false,
                has_failed: false,
                clients: BTreeMap::new(),
                surfaces: BTreeMap::new(),
                changed: VecDeque::new(),
                seat: Seat::default(),
                key_was_sent: false,
                input_method: None,
                launchers: Vec::new(),
                last_look: Instant::now(),
                due: None,
                events,
                logger: sys::wl_display_add_protocol_logger(display, logged, null_mut()),
                _listeners: [
                    Listener::new(client_created, |listener| {
                        sys::wl_display_add_client_created_listener(display, listener)
                    }),
                    Listener::new(display_destroyed, |listener| {
                        sys::wl_display_add_destroy_listener(display, listener)
                    }),
                ],
            };
            let head = sys::wl_display_get_client_list(display);
            let mut link = (*head).next;
            while link != head {
                let client = sys::wl_client_from_link(link);
                reporter.add_client(client);
                sys::wl_client_for_each_resource(client, found, (&raw mut reporter).cast());
                link = (*link).next;
            }
            Ok(reporter)
        }
    }

    /// The compositor's virtual terminal has gone away, or is back.
    pub fn set_away(&mut self, is_away: bool) {
        self.is_away = is_away;
        self.ledger.set_away(is_away);
    }

    /// For a compositor whose views do not tell that the monitors are off.
    pub fn set_lit(&mut self, is_lit: bool) {
        self.is_lit = is_lit;
    }

    /// The process, if any, that the compositor asks about keys other than by Wayland.
    pub fn set_input_method(&mut self, pid: libc::pid_t) {
        self.input_method = self.ledger.connect_pid(pid);
    }

    /// A process that starts applications at the compositor's request.
    pub fn add_launcher(&mut self, pid: libc::pid_t) {
        self.launchers.extend(self.ledger.connect_pid(pid));
    }

    /// The compositor is about to ask the input method about this evdev key.
    pub fn key_for_input_method(&mut self, code: i32, is_pressed: bool) {
        let event = match is_pressed {
            true => Event::Press(code),
            false => Event::Release(code),
        };
        if self.follow(Device::Keyboard, event) {
            self.input_method.iter().for_each(Process::assist);
            self.credit_focus(Device::Keyboard);
            self.schedule(None);
        }
    }

    /// The compositor has dealt with a key press. If no client got it, it was a hot key.
    pub fn key_handled(&mut self) {
        if !std::mem::take(&mut self.key_was_sent) {
            self.input_for_compositor();
        }
    }

    /// The current key, click or touch is for the compositor itself, and may launch something.
    pub fn input_for_compositor(&mut self) {
        if self.trusts_virtual || self.host.input_is_real() {
            self.ledger.user_is_active();
            self.launchers.iter().for_each(Process::expect_launch);
            self.schedule(None);
        }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Lets go of all that callbacks would have to keep up to date.
    pub(crate) fn fail(&mut self) {
        self.has_failed = true;
        self.surfaces.clear();
        self.clients.clear();
        self.ledger.set_away(true);
    }

    /// # Safety
    ///
    /// `client` is live.
    unsafe fn add_client(&mut self, client: *mut wl_client) {
        // SAFETY: As the caller promises, and `client_destroyed` drops it.
        let state = unsafe { Client::new(client, self.events, &self.ledger) };
        self.clients.insert(client, state);
        self.schedule(None);
    }

    pub(crate) fn client_has_sent(&mut self, client: *mut wl_client) {
        if let Some(client) = self.clients.get_mut(&client) {
            client.find_sender(&self.ledger);
        }
    }

    pub(crate) fn client_destroyed(&mut self, client: *mut wl_client) {
        self.clients.remove(&client);
    }

    /// Only this adds to `surfaces`. An event is no proof that its surface lives: the compositor may
    /// name one after its destroy listeners have been called.
    ///
    /// # Safety
    ///
    /// `resource` is live, and is not being destroyed.
    pub(crate) unsafe fn add_if_surface(&mut self, resource: *mut wl_resource) {
        // SAFETY: As the caller promises, and `surface_destroyed` drops the entry.
        unsafe {
            if CStr::from_ptr(sys::wl_resource_get_class(resource)) != c"wl_surface" {
                return;
            }
            let surface = Surface {
                client: sys::wl_resource_get_client(resource),
                damage: Damage::default(),
                frames: Frames::default(),
                changed_since: None,
                x_client: None,
                _destroyed: Listener::new(surface_destroyed, |listener| {
                    sys::wl_resource_add_destroy_listener(resource, listener)
                }),
            };
            self.surfaces.insert(resource, surface);
        }
    }

    /// # Safety
    ///
    /// The message is being sent on `resource`, or was received on it.
    unsafe fn hear(&mut self, resource: *mut wl_resource, message: Message) {
        match message {
            Message::Damage(rect, space) => {
                if let Some(surface) = self.surfaces.get_mut(&resource) {
                    surface.damage.add(rect, space);
                    surface.frames.add(rect, space);
                }
            }
            Message::Commit => self.committed(resource),
            // The surface is dying.
            Message::Input(device, Event::Enter(surface) | Event::Touch(surface))
                if !self.surfaces.contains_key(&surface) =>
            {
                self.follow(device, Event::Leave);
            }
            Message::Input(device, event) => {
                // SAFETY: As the caller promises.
                let recipient = unsafe { sys::wl_resource_get_client(resource) };
                self.input(recipient, device, event);
            }
        }
    }

    /// The recipient is not the owner of the focus if it is an input method.
    fn input(&mut self, recipient: *mut wl_client, device: Device, event: Event) {
        // Xwayland asks for relative motion on behalf of every window, but only a game holds the pointer.
        let is_free = matches!(event, Event::Look) && !self.seat.is_pointer_constrained();
        if is_free && self.is_over_x_window() {
            return;
        }
        if self.follow(device, event) {
            self.credit_focus(device);
            let recipient = self.clients.get(&recipient);
            let recipient = recipient.and_then(|it| it.process.as_ref());
            recipient.into_iter().for_each(Process::input);
            self.key_was_sent |= device == Device::Keyboard && matches!(event, Event::Press(_));
            self.schedule(None);
        } else if matches!(event, Event::Hover) {
            self.hover(device);
        }
    }

    fn is_over_x_window(&mut self) -> bool {
        self.seat.focus(Device::Pointer).is_some_and(|surface| {
            self.find_x_client(surface);
            (self.surfaces.get(&surface)).is_some_and(|it| it.x_client.is_some())
        })
    }

    fn hover(&mut self, device: Device) {
        let surface = self.seat.focus(device);
        if let Some(surface) = surface.filter(|_| self.trusts_virtual || self.host.input_is_real())
        {
            self.find_x_client(surface);
            self.author(surface).into_iter().for_each(Process::hover);
        }
    }

    fn follow(&mut self, device: Device, event: Event) -> bool {
        let is_real = || self.trusts_virtual || self.host.input_is_real();
        self.seat.follow(device, event, is_real)
    }

    fn credit_focus(&mut self, device: Device) {
        if let Some(surface) = self.seat.focus(device) {
            self.find_x_client(surface);
            self.owners(surface).for_each(Process::input);
        }
    }

    /// Every X window is a surface of Xwayland's, which the compositor has started.
    fn find_x_client(&mut self, resource: *mut wl_resource) {
        let unknown = self.surfaces.get_mut(&resource);
        let Some(surface) = unknown.filter(|it| it.x_client.is_none()) else {
            return;
        };
        let server = self.clients.get(&surface.client);
        if server.is_some_and(|it| it.is_compositors_own) {
            // SAFETY: By the invariant.
            let pid = unsafe { self.host.x_client(resource) };
            surface.x_client = pid.map(|pid| self.ledger.connect_pid(pid));
        }
        let server = server.filter(|_| surface.x_client.is_some());
        if let Some(server) = server.and_then(|it| it.process.as_ref()) {
            server.set_server();
        }
    }

    /// Xwayland comes first, so that it is known for a server before its client wakes it.
    fn owners(&self, surface: *mut wl_resource) -> impl Iterator<Item = &Process> {
        let surface = self.surfaces.get(&surface);
        let client = surface.and_then(|it| self.clients.get(&it.client)?.process.as_ref());
        let x_client = surface.and_then(|it| it.x_client.as_ref()?.as_ref());
        client.into_iter().chain(x_client)
    }

    /// Not Xwayland, which animates whenever one of its clients does.
    fn author(&self, surface: *mut wl_resource) -> Option<&Process> {
        self.owners(surface).last()
    }

    /// `resource` is a key of `surfaces`.
    fn view(&self, resource: *mut wl_resource) -> Option<View> {
        // SAFETY: By the invariant.
        (self.is_lit && !self.is_away).then(|| unsafe { self.host.view(resource) })?
    }

    fn committed(&mut self, resource: *mut wl_resource) {
        if self.due.is_some_and(|due| due <= Instant::now()) {
            self.expired();
        }
        let Some(surface) = self.surfaces.get_mut(&resource) else {
            return;
        };
        if !surface.damage.commit() {
            return;
        }
        let now = Instant::now();
        let is_large = surface.frames.commit(now) >= AREA_WATCHED;
        let is_new = surface.x_client.is_none()
            && (self.clients.get(&surface.client)).is_some_and(|it| it.is_compositors_own);
        if surface.changed_since.is_none() {
            surface.changed_since = Some(now);
            self.changed.push_back(resource);
        }
        // A new image for the cursor is a commit too, but has no view.
        if self.author(resource).is_some_and(Process::draws) && self.view(resource).is_some() {
            self.owners(resource).for_each(Process::input);
        }
        // A first output or large frame is reported at once, and any other at the tick.
        let is_known = |it: &Process| it.has_output() && (!is_large || it.is_watched());
        let is_first = is_new || !self.owners(resource).all(is_known);
        self.schedule(is_first.then_some(self.last_look + LOOK_EVERY));
    }

    /// Credits a surface's visible changes to its owners.
    fn look_at(&mut self, resource: *mut wl_resource) {
        let surface = self.surfaces.get_mut(&resource);
        let Some(since) = surface.and_then(|it| it.changed_since.take()) else {
            return;
        };
        let view = self.view(resource);
        let Some(surface) = self.surfaces.get_mut(&resource) else {
            return;
        };
        let area = surface.frames.take_area(view.as_ref());
        let pixels = surface.damage.take_visible(view.as_ref(), since.elapsed());
        if let Some(view) = view.filter(|_| pixels > 0 || area > 0) {
            self.find_x_client(resource);
            for owner in self.owners(resource) {
                owner.frame(area);
                // The sample behind `pixels` may have missed the largest frame.
                owner.output(pixels.max(area), view.screen_area());
            }
        }
    }

    fn expired(&mut self) {
        (self.due, self.last_look) = (None, Instant::now());
        for _ in 0..MOST_LOOKS.min(self.changed.len()) {
            if let Some(surface) = self.changed.pop_front() {
                self.look_at(surface);
            }
        }
        if self.seat.is_key_held() && !self.is_away {
            self.credit_focus(Device::Keyboard);
        }
        self.ledger.tick();
        self.schedule((!self.changed.is_empty()).then_some(self.last_look + LOOK_EVERY));
    }

    /// Has the timer expire by the next tick, and by `look`.
    fn schedule(&mut self, look: Option<Instant>) {
        if self.due.is_some() && look.is_none() {
            return;
        }
        let now = Instant::now();
        let tick = self.ledger.timeout();
        let tick = tick.map(|wait| now + Duration::from_millis(wait.into()));
        let soonest = tick.into_iter().chain(look).min();
        if let Some(at) = soonest.filter(|&at| self.due.is_none_or(|due| at < due)) {
            self.due = Some(at);
            let latest = look.filter(|&look| look == at).unwrap_or(at + TICK_SLACK);
            let wait = latest.saturating_duration_since(now).as_millis();
            // SAFETY: It is a timer.
            unsafe { self.timer.expire_in(wait as u32) };
        }
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        if !self.logger.is_null() {
            // SAFETY: It is ours, and by `crate::stop` no message is being logged.
            unsafe { sys::wl_protocol_logger_destroy(self.logger) };
        }
    }
}

extern "C" fn logged(_: *mut c_void, direction: c_int, logged: &sys::wl_protocol_logger_message) {
    // SAFETY: libwayland calls this with the message that it is handling.
    unsafe {
        if let Some(message) = message::read(direction, logged) {
            crate::with(|reporter| reporter.hear(logged.resource, message));
        }
    }
}

/// For a resource that is older than the reporter.
extern "C" fn found(resource: *mut wl_resource, reporter: *mut c_void) -> c_int {
    // SAFETY: `Reporter::new` passes its reporter, and does not run while a resource is destroyed.
    unsafe { (*reporter.cast::<Reporter>()).add_if_surface(resource) };
    sys::ITERATOR_CONTINUE
}

extern "C" fn expired(_: *mut c_void) -> c_int {
    crate::with(Reporter::expired);
    0
}

extern "C" fn client_created(_: *mut wl_listener, client: *mut c_void) {
    // SAFETY: The signal carries the new client.
    crate::with(|reporter| unsafe { reporter.add_client(client.cast()) });
}

extern "C" fn surface_destroyed(_: *mut wl_listener, surface: *mut c_void) {
    crate::with(|reporter| {
        let surface = surface.cast();
        let state = reporter.surfaces.remove(&surface);
        if state.is_some_and(|it| it.changed_since.is_some()) {
            reporter.changed.retain(|&it| it != surface);
        }
        reporter.seat.forget(surface);
    });
}

extern "C" fn display_destroyed(_: *mut wl_listener, _: *mut c_void) {
    crate::stop();
}
