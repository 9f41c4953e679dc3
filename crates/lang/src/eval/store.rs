//! The data of GAMS: values by their labels, of which only those that differ from a default are kept.

use rustc_hash::FxHashSet;

use super::Machine;
use super::set::{Members, Set};
use super::support::Support;
use super::tuples::TupleMap;
use crate::ast::StoreId;
use crate::error::Result;
use crate::source::Span;
use crate::value::{Key, Value};

/// GAMS's `na`: a NaN that arithmetic passes on, but never produces.
pub(crate) const NOT_AVAILABLE: f64 = f64::from_bits(0x7ff8_0000_0000_4e41);
/// GAMS's `eps`, which is true in a condition and zero in a comparison or a model.
pub(crate) const EPS: f64 = 1e-300;

#[inline]
pub(crate) fn without_eps(value: f64) -> f64 {
    if value.abs() < 1e-250 { 0.0 } else { value }
}

#[derive(Debug, Default)]
pub(crate) struct Store {
    values: TupleMap<f64>,
    /// The value without subscripts. A scalar model has many such stores, and they allocate nothing.
    single: Option<f64>,
    pub(crate) default: f64,
    /// Whether it is a set, whose members have the value 1.
    pub(crate) is_set: bool,
    /// The subscripts whose values came from outside the file.
    pinned: FxHashSet<Key>,
    pub(super) changed_at: u64,
    pub(super) support: Support,
}

impl Store {
    #[inline]
    pub(crate) fn get(&self, key: &[Value]) -> f64 {
        self.given(key).unwrap_or(self.default)
    }

    #[inline]
    pub(crate) fn given(&self, key: &[Value]) -> Option<f64> {
        if key.is_empty() { self.single } else { self.values.get(key) }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len() + usize::from(self.single.is_some_and(|value| value != self.default))
    }

    /// The subscripts that have a value, in the order of their labels.
    pub(crate) fn keys(&self) -> Vec<Key> {
        self.values.by_labels().map(|(key, _)| key.into()).collect()
    }
}

impl Machine {
    pub(crate) fn new_store(&mut self) -> StoreId {
        self.stores.push(Store::default());
        self.stores.len() - 1
    }

    pub(crate) fn put(&mut self, id: StoreId, key: &[Value], value: f64, span: Span) -> Result<()> {
        let store = &mut self.stores[id];
        if store.pinned.contains(key) {
            return Ok(());
        }
        self.clock += 1;
        store.changed_at = self.clock;
        if key.is_empty() {
            store.single = Some(value);
            return Ok(());
        }
        let is_default = value == store.default;
        let was_given =
            if is_default { store.values.remove(key) } else { store.values.insert(key, value, span)? }.is_some();
        if was_given == is_default {
            store.support = Support::default();
        }
        Ok(())
    }

    /// Gives a value that nothing replaces.
    pub(crate) fn pin(&mut self, id: StoreId, key: Key, value: f64) -> Result<()> {
        self.stores[id].pinned.remove(&key);
        self.put(id, &key, value, Span::NONE)?;
        self.stores[id].pinned.insert(key);
        Ok(())
    }

    pub(crate) fn clear_store(&mut self, id: StoreId) {
        self.clock += 1;
        let store = &mut self.stores[id];
        store.values.retain(|key| store.pinned.contains(key));
        store.single.take_if(|_| store.pinned.is_empty());
        store.changed_at = self.clock;
        store.support = Support::default();
    }

    /// The subscripts that have a value, as a set.
    pub(crate) fn members(&mut self, id: StoreId) -> Result<&Set> {
        let store = &mut self.stores[id];
        let set = match store.support.set.take() {
            Some(set) => set,
            None => {
                let mut keys = store.values.by_labels().map(|entry| entry.0).peekable();
                let mut members = Members::new(keys.peek().map_or(1, |key| key.len()));
                keys.try_for_each(|key| members.insert(key, Span::NONE).map(drop))?;
                members.into()
            }
        };
        Ok(store.support.set.insert(set))
    }
}
