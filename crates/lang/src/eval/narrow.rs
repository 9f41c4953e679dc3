//! Narrows a loop by its [`Join`], so that a sparse model takes time in proportion to its size.

use std::ops::Range;
use std::rc::Rc;

use cpre_expr::Op;

use super::join::{Band, Cache, Container, Equal, Filter, Index, Join, Scan, Within};
use super::machine::Machine;
use super::set::Set;
use crate::ast::{Expr, Indexing, Item};
use crate::error::Result;
use crate::tuples::Tuples;
use crate::value::{Key, Value};
use crate::{limits, memory};

/// No further join is asked once this few members are left.
const FEW: u64 = 2;
/// A test that most of this many members pass filters nothing.
const SAMPLE: u64 = 64;

/// Ascending positions in a set.
pub(super) enum Candidates {
    Window(Range<u64>),
    /// A part of a list.
    Listed(Range<usize>, Rc<Vec<u64>>),
}

impl Candidates {
    pub(super) fn all(set: &Set) -> Self {
        Self::Window(0..set.len())
    }

    fn of(mut positions: Vec<u64>) -> Self {
        positions.sort_unstable();
        positions.dedup();
        match positions[..] {
            [] => Self::Window(0..0),
            [only] => Self::Window(only..only + 1),
            _ => Self::Listed(0..positions.len(), positions.into()),
        }
    }

    pub(super) fn len(&self) -> u64 {
        match self {
            Self::Window(window) => window.end.saturating_sub(window.start),
            Self::Listed(part, _) => part.len() as u64,
        }
    }

    #[inline]
    pub(super) fn position(&self, pass: u64) -> u64 {
        match self {
            Self::Window(window) => window.start + pass,
            Self::Listed(part, positions) => positions[part.start + pass as usize],
        }
    }
}

/// An answer that costs nothing yet: a slice is turned into positions only if nothing else is shorter.
enum Offer<'j> {
    Ready(Candidates),
    /// With the places of the member in its tuples, and perhaps another slice that must have the member too.
    Slice(Set, &'j [usize], Option<Set>),
}

impl Offer<'_> {
    fn len(&self) -> u64 {
        match self {
            Self::Ready(candidates) => candidates.len(),
            Self::Slice(slice, ..) => slice.len(),
        }
    }

    fn accept(self, set: &Set) -> Candidates {
        match self {
            Self::Ready(candidates) => candidates,
            Self::Slice(slice, ..) if slice.len() > (set.len() / 2).min(limits::MEMBERS) => Candidates::all(set),
            Self::Slice(slice, places, sieve) => {
                let mut tuple = Key::from_elem(Value::default(), slice.dimension());
                let mut member = Key::from_elem(Value::default(), places.len());
                let position = |pass| {
                    slice.write_member(pass, &mut tuple);
                    for (component, &place) in member.iter_mut().zip(places) {
                        *component = *tuple.get(place)?;
                    }
                    set.position(&member)
                        .filter(|_| sieve.as_ref().is_none_or(|sieve| sieve.position(&member).is_some()))
                };
                Candidates::of((0..slice.len()).filter_map(position).collect())
            }
        }
    }

    /// The shorter of two, narrowed by the other where that is cheap.
    fn and(self, other: Self) -> Self {
        match if other.len() < self.len() { (other, self) } else { (self, other) } {
            (Self::Ready(Candidates::Window(a)), Self::Ready(Candidates::Window(b))) => {
                Self::Ready(Candidates::Window(a.start.max(b.start)..a.end.min(b.end)))
            }
            (Self::Slice(slice, places, None), Self::Slice(sieve, [0], _)) if sieve.dimension() == 1 => {
                Self::Slice(slice, places, Some(sieve))
            }
            (shorter, _) => shorter,
        }
    }
}

impl Machine {
    /// The positions in `set` at which the item at `level` can matter. `None` says that no join applies to it.
    pub(super) fn narrow(
        &mut self,
        over: &Indexing,
        term: Option<&Expr>,
        level: usize,
        set: &Set,
    ) -> Result<Option<Candidates>> {
        let plan = self.memos.joins.entry(over.serial).or_insert_with(|| Join::plan(over, term)).clone();
        let Some(join) = &plan[level] else { return Ok(None) };
        Ok(Some(self.offer(join, &over.items[level], set)?.map_or(Candidates::all(set), |offer| offer.accept(set))))
    }

    fn offer<'j>(&mut self, join: &'j Join, item: &Item, set: &Set) -> Result<Option<Offer<'j>>> {
        Ok(match join {
            Join::Both(joins) => self.shortest(joins, item, set)?,
            Join::Either(joins) => self.union(joins, item, set)?.map(Offer::Ready),
            Join::Band(band) => self.window(band, item, set)?.map(|window| Offer::Ready(Candidates::Window(window))),
            Join::Within(within) => self.slice_of(within, set)?.map(|slice| Offer::Slice(slice, &within.places, None)),
            Join::Equal(equal) => self.look_up(equal, item, set)?.map(Offer::Ready),
            Join::Filter(filter) => self.scan(filter, item, set)?.map(Offer::Ready),
        })
    }

    fn shortest<'j>(&mut self, joins: &'j [Join], item: &Item, set: &Set) -> Result<Option<Offer<'j>>> {
        let mut best = Offer::Ready(Candidates::all(set));
        for join in joins {
            if best.len() <= FEW || (matches!(join, Join::Filter(_)) && best.len() <= set.len() / 2) {
                break;
            }
            if let Some(offer) = self.offer(join, item, set)? {
                best = best.and(offer);
            }
        }
        Ok(Some(best))
    }

    fn union(&mut self, joins: &[Join], item: &Item, set: &Set) -> Result<Option<Candidates>> {
        let offers = joins.iter().map(|join| self.offer(join, item, set)).collect::<Result<Vec<_>>>()?;
        let total =
            offers.iter().map(|offer| offer.as_ref().map_or(set.len(), Offer::len)).fold(0, u64::saturating_add);
        if total > (set.len() / 2).min(limits::MEMBERS) {
            return Ok(None);
        }
        let mut positions = Vec::new();
        for candidates in offers.into_iter().flatten().map(|offer| offer.accept(set)) {
            positions.extend((0..candidates.len()).map(|pass| candidates.position(pass)));
        }
        Ok(Some(Candidates::of(positions)))
    }

    /// What `evaluate` gives with the item at a position, unless it fails there.
    fn probe<T>(
        &mut self,
        item: &Item,
        set: &Set,
        position: u64,
        evaluate: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        set.write_member(position, self.frame_mut(item.slots.clone()));
        self.steps += 1;
        self.tentative(evaluate)
    }

    /// Finds the root of `left - right` from its values at the two ends of the set.
    fn window(&mut self, band: &Band, item: &Item, set: &Set) -> Result<Option<Range<u64>>> {
        if band.needs_range && !matches!(set, Set::Range { .. }) {
            return Ok(None);
        }
        let sides =
            |machine: &mut Self| Ok([band.sign * machine.number(&band.sides[0])?, machine.number(&band.sides[1])?]);
        let last = set.len() - 1;
        let (Some([a, b]), Some([c, d])) = (self.probe(item, set, 0, sides)?, self.probe(item, set, last, sides)?)
        else {
            return Ok(None);
        };
        let slope = ((c - d) - (a - b)) / last as f64;
        if !([a, b, c, d].iter().all(|side| side.abs() < 1e12 * slope.abs()) && slope.is_finite()) {
            return Ok(None);
        }
        // The margin absorbs rounding. Casts saturate.
        let root = (b - a) / slope;
        let [start, end] =
            [(root - 0.25).ceil(), (root + 1.25).floor()].map(|position| (position as u64).min(set.len()));
        Ok(Some(match band.op {
            Op::Eq => start..end,
            op if matches!(op, Op::Lt | Op::Le) == (slope > 0.0) => 0..end,
            _ => start..set.len(),
        }))
    }

    fn slice_of(&mut self, within: &Within, set: &Set) -> Result<Option<Set>> {
        let slice = self.tentative(|machine| {
            let source = match &within.source {
                Container::Set(source) => Some(machine.set(source)?),
                &Container::Parameter(id) => machine.support(id, set.len())?,
                &Container::Store(id) => {
                    let store = &mut machine.stores[id];
                    let is_of_use = store.default == 0.0 && store.support.is_worth(store.len() as u64, set.len());
                    is_of_use.then(|| machine.members(id).cloned()).transpose()?
                }
            };
            source
                .map(|source| source.slice(within.mask, &machine.key(&within.known)?, crate::span::Span::NONE))
                .transpose()
        })?;
        Ok(slice.flatten())
    }

    /// Whether a loop runs for the first time, and those around it will run it often.
    fn expects_more<T>(&self, cache: &Cache<T>) -> bool {
        !cache.is_used.replace(true) && self.enclosing_passes >= SAMPLE as f64
    }

    /// Takes out what a cache holds, if that is still true of `set`.
    fn current<T>(&self, cache: &Cache<T>, fits: impl FnOnce(&Set) -> bool) -> Option<T> {
        cache
            .state
            .take()
            .filter(|(set, time, _)| fits(set) && !self.has_changed(&cache.uses, *time))
            .map(|state| state.2)
    }

    /// The index is built when the same set comes a second time, or is expected to. Meanwhile the cache is empty, so
    /// recursion does without it.
    fn look_up(&mut self, equal: &Equal, item: &Item, set: &Set) -> Result<Option<Candidates>> {
        let is_expected = self.expects_more(&equal.cache);
        let index = match self.current(&equal.cache, |known| known.is_same(set)).or(is_expected.then_some(None)) {
            Some(None) if set.len() <= limits::MEMBERS => self.index(&equal.own, item, set)?,
            known => known.flatten(),
        };
        let is_indexed = index.is_some();
        equal.cache.state.replace(Some((set.clone(), self.clock, index)));
        let wanted = if is_indexed { self.tentative(|machine| machine.comparable(&equal.known))? } else { None };
        let state = equal.cache.state.borrow();
        let (Some(wanted), Some((known, _, Some(index)))) = (wanted, &*state) else { return Ok(None) };
        let part = |value| index.values.position(&[value]).map_or(0..0, |at| index.starts[at]..index.starts[at + 1]);
        let found = match [wanted, Self::UNDEFINED].map(part) {
            [found, undefined] if undefined.is_empty() => Candidates::Listed(found, index.positions.clone()),
            parts => Candidates::of(parts.into_iter().flatten().map(|at| index.positions[at]).collect()),
        };
        Ok(known.is_same(set).then_some(found))
    }

    /// The key of the members at which an indexed function has no value. It is a NaN that nothing else gives.
    const UNDEFINED: Value = Value(u64::MAX);

    fn index(&mut self, own: &Expr, item: &Item, set: &Set) -> Result<Option<Index>> {
        memory::afford(24.0 * set.len() as f64, own.span)?;
        let mut pairs = Vec::with_capacity(set.len() as usize);
        for position in 0..set.len() {
            let value = self.probe(item, set, position, |machine| machine.comparable(own))?;
            pairs.push((value.unwrap_or(Self::UNDEFINED).0, position));
        }
        pairs.sort_unstable();
        let mut values = Tuples::new(1);
        let mut starts = vec![0];
        for part in pairs.chunk_by(|a, b| a.0 == b.0) {
            let at = values.place(&[Value(part[0].0)], own.span)?;
            starts.push(starts[at] + part.len());
        }
        Ok(Some(Index { positions: Rc::new(pairs.iter().map(|pair| pair.1).collect()), values, starts }))
    }

    fn scan(&mut self, filter: &Filter, item: &Item, set: &Set) -> Result<Option<Candidates>> {
        let key = self.key_of_slots(&filter.slots);
        let is_expected = self.expects_more(&filter.cache);
        let known = self.current(&filter.cache, |known| known.begins_like(set));
        let is_repeated = is_expected || known.is_some();
        let mut scans = known.filter(|scans| scans.len() as u64 <= limits::LOOP_SAMPLE / 4).unwrap_or_default();
        let mut candidates = None;
        if is_repeated && set.len() <= limits::MEMBERS {
            let Scan { len, passed } = scans.entry(key).or_insert_with(|| Scan { len: 0, passed: Some(Rc::default()) });
            while let Some(list) = passed.as_mut().filter(|_| *len < set.len()) {
                if self.probe(item, set, *len, |machine| machine.holds(&filter.test))? != Some(false) {
                    Rc::make_mut(list).push(*len);
                }
                *len += 1;
                passed.take_if(|list| *len >= SAMPLE && 2 * list.len() as u64 > *len);
            }
            let prefix =
                |list: &Rc<Vec<u64>>| Candidates::Listed(0..list.partition_point(|&at| at < set.len()), list.clone());
            candidates = passed.as_ref().map(prefix);
        }
        filter.cache.state.replace(Some((set.clone(), self.clock, scans)));
        Ok(candidates)
    }
}
