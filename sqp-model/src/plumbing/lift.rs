//! Lifting the `f64`s inside a value to `Real`. The macro says which parts, by a plan; the
//! value's type says the rest.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::Hash;
use std::marker::PhantomData;

use crate::real::{Number, Real};

/// The plan that lifts every `f64`.
pub struct All;

/// The plan that lifts nothing.
pub struct Keep;

/// The plan that follows `Plan` in each entry of a collection.
pub struct Each<Plan>(PhantomData<Plan>);

/// The plan that follows one of `Plans` in each field of a tuple.
pub struct Fields<Plans>(PhantomData<Plans>);

/// The plan that makes a `Real` fit for a cast to an integer.
pub struct Truncate;

/// A type that can follow `Plan`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is defined outside the model, so it cannot hold a variable",
    label = "this would have to hold a `Real`",
    note = "mark the type `#[differentiable]`, or write `Real` for `f64` in it"
)]
pub trait Lift<Plan> {
    /// The type afterwards.
    type Output;

    /// Follows the plan.
    fn lift(self) -> Self::Output;
}

/// `T` with `Real` for every `f64`.
pub type Lifted<T> = <T as Lift<All>>::Output;

/// A value on its way to being lifted. If its type cannot follow the plan, method resolution
/// passes over `done` and finds [`Unchanged::done`].
pub struct Lifting<Plan, T>(T, PhantomData<Plan>);

/// Starts to lift `value`.
pub fn lift<Plan, T>(value: T) -> Lifting<Plan, T> {
    Lifting(value, PhantomData)
}

impl<Plan, T: Lift<Plan>> Lifting<Plan, T> {
    /// The lifted value.
    pub fn done(self) -> T::Output {
        self.0.lift()
    }
}

/// What `done` does where no inherent method of that name applies.
pub trait Unchanged {
    /// What was given.
    type Given;

    /// Gives it back.
    fn done(self) -> Self::Given;
}

impl<Plan, T> Unchanged for Lifting<Plan, T> {
    type Given = T;

    fn done(self) -> T {
        self.0
    }
}

/// The result of a `sum()` or `product()` that must be a `Real`. An iterator's takes its type from
/// here, and a matrix's has a type of its own.
pub struct Total<T>(pub T);

impl Total<Real> {
    /// The total.
    #[must_use]
    pub fn done(self) -> Real {
        self.0
    }
}

impl<T: Lift<All>> Unchanged for Total<T> {
    type Given = T::Output;

    fn done(self) -> T::Output {
        self.0.lift()
    }
}

/// The receiver of a method such as `max` that is given a `Real`. It may be a number, or a struct
/// with a method of that name.
pub struct Receiver<'r, T: ?Sized>(pub &'r T);

impl<T: Number> Receiver<'_, T> {
    /// The number.
    #[must_use]
    pub fn done(self) -> Real {
        self.0.to_real()
    }
}

impl<'r, T: ?Sized> Unchanged for Receiver<'r, T> {
    type Given = &'r T;

    fn done(self) -> &'r T {
        self.0
    }
}

/// The `..base` of a struct that is given `Real`s. Either result of `done` dereferences to it.
pub struct Base<'b, T>(pub &'b T);

impl<'b, T> Base<'b, T>
where
    &'b T: Lift<All>,
{
    /// A lifted copy.
    #[must_use]
    pub fn done(self) -> Box<Lifted<&'b T>> {
        Box::new(self.0.lift())
    }
}

impl<'b, T> Unchanged for Base<'b, T> {
    type Given = &'b T;

    fn done(self) -> &'b T {
        self.0
    }
}

impl<T> Lift<Keep> for T {
    type Output = T;

    fn lift(self) -> T {
        self
    }
}

impl Lift<Truncate> for Real {
    type Output = f64;

    #[track_caller]
    fn lift(self) -> f64 {
        truncated(self)
    }
}

/// What `as` needs of a number to make an integer. Its guard fails only where that changes.
#[track_caller]
pub fn truncated<T: Number>(number: T) -> f64 {
    number.to_real().trunc().0.guarded()
}

macro_rules! leaves {
    ($output:ty, $convert:path: $($leaf:ty),*) => {$(
        impl Lift<All> for $leaf {
            type Output = $output;

            fn lift(self) -> $output {
                $convert(self)
            }
        }
    )*};
}

leaves!(Real, super::real: f64, &f64, Real, &Real);
leaves!(Self, std::convert::identity: usize, isize, u8, u16, u32, u64, i8, i16, i32, i64);
leaves!(Self, std::convert::identity: bool, char, String, &str);

/// A collection follows `Each<Plan>`, and takes `All` to mean `Each<All>`.
macro_rules! collection {
    ([$($generics:tt)*] $from:ty => $to:ty, |$value:ident| $lifted:expr) => {
        impl<Plan, T: Lift<Plan>, $($generics)*> Lift<Each<Plan>> for $from {
            type Output = $to;

            fn lift(self) -> $to {
                let $value = self;
                $lifted
            }
        }

        impl<T: Lift<All>, $($generics)*> Lift<All> for $from {
            type Output = $to;

            fn lift(self) -> $to {
                Lift::<Each<All>>::lift(self)
            }
        }
    };
}

collection!([const N: usize] [T; N] => [T::Output; N], |all| all.map(T::lift));
collection!([] Option<T> => Option<T::Output>, |all| all.map(T::lift));
collection!([E] Result<T, E> => Result<T::Output, E>, |all| all.map(T::lift));
collection!([] Vec<T> => Vec<T::Output>, |all| all.into_iter().map(T::lift).collect());
collection!([] Box<[T]> => Box<[T::Output]>, |all| all.into_iter().map(T::lift).collect());
collection!([] VecDeque<T> => VecDeque<T::Output>, |all| all.into_iter().map(T::lift).collect());
collection!([K: Ord] BTreeMap<K, T> => BTreeMap<K, T::Output>, |all| {
    all.into_iter().map(entry).collect()
});
collection!([K: Hash + Eq] HashMap<K, T> => HashMap<K, T::Output>, |all| {
    all.into_iter().map(entry).collect()
});

fn entry<Plan, K, T: Lift<Plan>>((key, value): (K, T)) -> (K, T::Output) {
    (key, value.lift())
}

/// A tuple follows its share of the eight plans in `Fields`, and takes `All` to mean `All` in each.
macro_rules! tuples {
    ($(($($field:ident $plan:ident $index:tt),*))*) => {$(
        impl<P0, P1, P2, P3, P4, P5, P6, P7, $($field: Lift<$plan>),*>
            Lift<Fields<(P0, P1, P2, P3, P4, P5, P6, P7)>> for ($($field,)*)
        {
            type Output = ($($field::Output,)*);

            fn lift(self) -> Self::Output {
                ($(self.$index.lift(),)*)
            }
        }

        impl<$($field: Lift<All>),*> Lift<All> for ($($field,)*) {
            type Output = ($($field::Output,)*);

            fn lift(self) -> Self::Output {
                ($(self.$index.lift(),)*)
            }
        }
    )*};
}

tuples! {
    (A P0 0)
    (A P0 0, B P1 1)
    (A P0 0, B P1 1, C P2 2)
    (A P0 0, B P1 1, C P2 2, D P3 3)
    (A P0 0, B P1 1, C P2 2, D P3 3, E P4 4)
    (A P0 0, B P1 1, C P2 2, D P3 3, E P4 4, F P5 5)
    (A P0 0, B P1 1, C P2 2, D P3 3, E P4 4, F P5 5, G P6 6)
    (A P0 0, B P1 1, C P2 2, D P3 3, E P4 4, F P5 5, G P6 6, H P7 7)
}
