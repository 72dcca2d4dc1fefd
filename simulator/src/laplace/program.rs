//! Arithmetic on functions of s, written down once and then done at every point of a contour.
//!
//! The network's equations are stated on [`Value`]s, as if at one frequency. A [`Program`] notes
//! each operation, unless it has the same one already. So whatever several cases have in common, be
//! it one line or all but the fault, is worked out once, and to the same bits as for a case alone.
//! What no result depends on is left out.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::kernel::{Operation, Step, Table};
use crate::matrix::Complex;

/// A function of s.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Value {
    Constant(Complex),
    /// The result of the operation with this number.
    Varying(u32),
}

pub(super) const ZERO: Value = Value::Constant(Complex::ZERO);
pub(super) const ONE: Value = Value::Constant(Complex::ONE);

pub(super) fn real(number: f64) -> Value {
    Value::Constant(number.into())
}

impl Value {
    /// Equal just for equal values.
    pub fn key(self) -> [u64; 2] {
        match self {
            Self::Constant(constant) => [constant.re, constant.im].map(f64::to_bits),
            Self::Varying(number) => [u64::MAX, number.into()],
        }
    }
}

/// Two factors.
pub(super) type Term = (Value, Value);

#[derive(Default)]
pub(super) struct Program {
    numbers: HashMap<Operation, u32>,
    parts: HashMap<(Part, Vec<u64>), Rc<[Value]>>,
    pub inputs: Vec<Arc<Table>>,
}

/// Many operations that are looked up as one.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Part {
    Section,
    Pivot,
}

impl Program {
    /// What `write` gives, which `key` must settle. In a large network nearly every part is that of
    /// an earlier case, and looking up each of its operations would take longer than running them.
    pub fn once(
        &mut self,
        key: (Part, Vec<u64>),
        write: impl FnOnce(&mut Self) -> Vec<Value>,
    ) -> Rc<[Value]> {
        if let Some(known) = self.parts.get(&key) {
            return known.clone();
        }
        let values: Rc<[Value]> = write(self).into();
        self.parts.insert(key, values.clone());
        values
    }

    pub fn read(&mut self, table: &Arc<Table>, column: usize) -> Value {
        let known = self.inputs.iter().rposition(|input| Arc::ptr_eq(input, table));
        let table = known.unwrap_or_else(|| {
            self.inputs.push(table.clone());
            self.inputs.len() - 1
        });
        Value::Varying(self.note(Operation::Read { table, column }))
    }

    /// Adds `value` to a column of one of the tables that the program is run on.
    pub fn write(&mut self, table: usize, column: usize, value: Value) {
        let value = self.number_of(value);
        self.note(Operation::Write { table, column, value });
    }

    /// The sum of the terms' products.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = Term>) -> Value {
        let (mut constant, mut scaled, mut products) = (Complex::ZERO, Vec::new(), Vec::new());
        for term in terms {
            match term {
                (Value::Constant(a), Value::Constant(b)) => constant += a * b,
                (Value::Varying(a), Value::Varying(b)) => products.push([a, b]),
                (Value::Constant(factor), Value::Varying(value))
                | (Value::Varying(value), Value::Constant(factor)) => {
                    if factor.im != 0.0 {
                        products.push([self.number_of(Value::Constant(factor)), value]);
                    } else if factor.re != 0.0 {
                        scaled.push((factor.re.to_bits(), value));
                    }
                }
            }
        }
        match (&scaled[..], &products[..]) {
            ([], []) => Value::Constant(constant),
            (&[(factor, value)], []) if factor == 1f64.to_bits() && constant == Complex::ZERO => {
                Value::Varying(value)
            }
            _ => Value::Varying(self.note(Operation::sum(constant, scaled, products))),
        }
    }

    pub fn product(&mut self, a: Value, b: Value) -> Value {
        self.sum([(a, b)])
    }

    /// constant + factor · value
    pub fn linear(&mut self, constant: impl Into<Complex>, factor: f64, value: Value) -> Value {
        self.sum([(Value::Constant(constant.into()), ONE), (real(factor), value)])
    }

    pub fn quotient(&mut self, numerator: f64, denominator: Value) -> Value {
        match denominator {
            Value::Constant(constant) => Value::Constant(numerator / constant),
            Value::Varying(value) => {
                Value::Varying(self.note(Operation::Quotient(numerator.to_bits(), value)))
            }
        }
    }

    /// exp(factor · value)
    pub fn exp(&mut self, factor: f64, value: Value) -> Value {
        if factor == 0.0 {
            return ONE;
        }
        let value = self.number_of(value);
        Value::Varying(self.note(Operation::Exp(factor.to_bits(), value)))
    }

    fn number_of(&mut self, value: Value) -> u32 {
        match value {
            Value::Constant(constant) => self.note(Operation::sum(constant, vec![], vec![])),
            Value::Varying(number) => number,
        }
    }

    fn note(&mut self, operation: Operation) -> u32 {
        let next = self.numbers.len() as u32;
        *self.numbers.entry(operation).or_insert(next)
    }

    /// The operations that something written depends on, in order, and the slots that they need.
    /// A slot is used again as soon as it is free, so that all stay in the cache.
    pub fn steps(&mut self) -> (Vec<Step>, usize) {
        let mut operations: Vec<(Operation, u32)> = self.numbers.drain().collect();
        operations.sort_unstable_by_key(|operation| operation.1);
        let mut slots = vec![None; operations.len()];
        let (mut steps, mut free, mut count) = (Vec::new(), Vec::new(), 1);
        // Backwards, a result takes a slot at its last use, and frees it where it is made.
        for (mut operation, number) in operations.into_iter().rev() {
            let slot = slots[number as usize];
            if slot.is_none() && !matches!(operation, Operation::Write { .. }) {
                continue;
            }
            free.extend(slot);
            operation.for_each_operand(|operand| {
                *operand = *slots[*operand as usize].get_or_insert_with(|| {
                    free.pop().unwrap_or_else(|| {
                        count += 1;
                        count - 1
                    })
                });
            });
            steps.push(Step { operation, slot: slot.unwrap_or(0) });
        }
        steps.reverse();
        (steps, count as usize)
    }
}
