//! Decoded data that stays in memory while there is room.

use crate::{Result, locked};
use std::sync::{Arc, Mutex, Weak};

trait Evictable: Send + Sync {
    fn evict(&self);
}

impl<T: Send + Sync> Evictable for Mutex<Option<Arc<T>>> {
    fn evict(&self) {
        locked(self).take();
    }
}

/// A value that knows roughly how much memory it takes.
pub(crate) trait Footprint {
    fn bytes(&self) -> usize;
}

/// A place for a value that can be loaded again.
pub(crate) struct Slot<T>(Arc<Mutex<Option<Arc<T>>>>);

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T: Footprint + Send + Sync + 'static> Slot<T> {
    /// A slot whose value no budget counts.
    pub fn holding(value: Option<Arc<T>>) -> Self {
        Self(Arc::new(Mutex::new(value)))
    }

    pub fn get(&self) -> Option<Arc<T>> {
        locked(&self.0).clone()
    }

    pub fn take(&self) -> Option<Arc<T>> {
        locked(&self.0).take()
    }

    #[inline]
    pub fn get_or_load(&self, budget: &Budget, load: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut slot = locked(&self.0);
        if let Some(value) = &*slot {
            return Ok(value.clone());
        }
        let value = slot.insert(Arc::new(load()?)).clone();
        drop(slot);
        let evictable: Arc<dyn Evictable> = self.0.clone();
        budget.admit(Arc::downgrade(&evictable), value.bytes());
        Ok(value)
    }
}

struct Tenant {
    slot: Weak<dyn Evictable>,
    bytes: usize,
}

#[derive(Default)]
struct Tenants {
    list: Vec<Tenant>,
    bytes: usize,
    turn: usize,
}

/// The most memory that some slots may take together.
pub(crate) struct Budget {
    limit: usize,
    tenants: Mutex<Tenants>,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { limit, tenants: Mutex::default() }
    }

    /// Victims are scattered, since dropping the oldest would miss every time on a cycle just too large to fit.
    fn admit(&self, slot: Weak<dyn Evictable>, bytes: usize) {
        const STRIDE: usize = 7919;
        let tenants = &mut *locked(&self.tenants);
        while tenants.bytes + bytes > self.limit && !tenants.list.is_empty() {
            tenants.turn = tenants.turn.wrapping_add(STRIDE);
            let victim = tenants.list.swap_remove(tenants.turn % tenants.list.len());
            tenants.bytes -= victim.bytes;
            if let Some(slot) = victim.slot.upgrade() {
                slot.evict();
            }
        }
        tenants.list.push(Tenant { slot, bytes });
        tenants.bytes += bytes;
    }
}
