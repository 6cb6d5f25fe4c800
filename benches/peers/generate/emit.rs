//! From formulas to the source text of a `Kernel`.

use std::array::from_fn;
use std::collections::BTreeSet;

use crate::symbol::{Node, Symbol, ancestors};

/// The kernel of a function that returns an objective and then rows.
pub fn kernel<const N: usize>(formulas: fn([Symbol; N]) -> Vec<Symbol>) -> String {
    let input = |name, i| Symbol::new(Node::Input(name, i));
    let x: [Symbol; N] = from_fn(|j| input("x", j));
    let values = formulas(x);

    let (jacobian, entries) = nonzeros(values[1..].iter().map(|row| row.gradient(&x)));
    let slopes = [values[0].gradient(&x), entries].concat();

    let terms = values.iter().enumerate();
    let lagrangian = terms.fold(Symbol::from(0.0), |sum, (i, &value)| {
        sum + input("weights", i) * value
    });
    let gradient = lagrangian.gradient(&x);
    let (hessian, curvatures) = nonzeros((0..N).map(|i| gradient[i].gradient(&x[..=i])));

    let ([values, slopes, curvatures], work) = stages([values, slopes, curvatures]);
    format!(
        "Kernel {{ work: {work}, jacobian: &{jacobian:?}, hessian: &{hessian:?},\n\
         values: |x, work, out| {{\n{values}}},\n\
         slopes: |x, work, out| {{\n{slopes}}},\n\
         curvatures: |x, weights, work, out| {{\n{curvatures}}} }}"
    )
}

/// The positions and the entries of a matrix that are not always zero.
fn nonzeros(rows: impl Iterator<Item = Vec<Symbol>>) -> (Vec<(usize, usize)>, Vec<Symbol>) {
    rows.enumerate()
        .flat_map(|(i, row)| {
            row.into_iter()
                .enumerate()
                .map(move |(j, entry)| ((i, j), entry))
        })
        .filter(|(_, entry)| entry.constant() != Some(0.0))
        .unzip()
}

/// The bodies of functions that run in turn at one point, and the length of `work`, in which
/// each leaves what a later one would otherwise compute again.
fn stages(outputs: [Vec<Symbol>; 3]) -> ([String; 3], usize) {
    let (mut known, mut kept) = (BTreeSet::new(), BTreeSet::new());
    let needs = outputs.each_ref().map(|outputs| {
        let needed = ancestors(outputs, &known);
        kept.extend(needed.intersection(&known).copied());
        known.extend(needed.iter().filter(|symbol| !symbol.operands().is_empty()));
        needed
    });
    let mut stored = BTreeSet::new();
    let bodies = from_fn(|stage| {
        // Slicing first leaves one bounds check for each slice.
        let (work, out) = (kept.len(), outputs[stage].len());
        let mut body = format!("let (work, out) = (&mut work[..{work}], &mut out[..{out}]);\n");
        for &symbol in &needs[stage] {
            let value = match kept.iter().position(|&other| other == symbol) {
                Some(slot) if stored.insert(slot) => {
                    body += &format!("work[{slot}] = {};\n", expression(symbol));
                    format!("work[{slot}]")
                }
                Some(slot) => format!("work[{slot}]"),
                None => expression(symbol),
            };
            body += &format!("let v{}: f64 = {value};\n", symbol.0);
        }
        for (k, symbol) in outputs[stage].iter().enumerate() {
            body += &format!("out[{k}] = v{};\n", symbol.0);
        }
        body
    });
    (bodies, kept.len())
}

fn expression(symbol: Symbol) -> String {
    match symbol.node() {
        Node::Constant(bits) => format!("{:?}", f64::from_bits(bits)),
        Node::Input(name, i) => format!("{name}[{i}]"),
        Node::Binary(operator, a, b) => format!("v{} {operator} v{}", a.0, b.0),
        Node::Negative(a) => format!("-v{}", a.0),
        Node::Call(method, a) => format!("v{}.{method}()", a.0),
        Node::Power(a, bits) => format!("v{}.powf({:?})", a.0, f64::from_bits(bits)),
    }
}
