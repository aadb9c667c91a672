//! The functions of XPath's namespace `math:`. They take and give doubles.

pub(crate) const MATH: &str = "http://www.w3.org/2005/xpath-functions/math#";

/// A function of up to two arguments. It is passed zero for each argument that it does not take.
type Function = fn(f64, f64) -> f64;

/// The local name, the arity and the implementation of each function.
const FUNCTIONS: [(&str, usize, Function); 14] = [
    ("pi", 0, |_, _| std::f64::consts::PI),
    ("exp", 1, |x, _| x.exp()),
    ("exp10", 1, |x, _| 10_f64.powf(x)),
    ("log", 1, |x, _| x.ln()),
    ("log10", 1, |x, _| x.log10()),
    ("pow", 2, f64::powf),
    ("sqrt", 1, |x, _| x.sqrt()),
    ("sin", 1, |x, _| x.sin()),
    ("cos", 1, |x, _| x.cos()),
    ("tan", 1, |x, _| x.tan()),
    ("asin", 1, |x, _| x.asin()),
    ("acos", 1, |x, _| x.acos()),
    ("atan", 1, |x, _| x.atan()),
    ("atan2", 2, f64::atan2),
];

/// A `math:` function, as its index in [`FUNCTIONS`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Math(usize);

impl Math {
    pub fn of(iri: &str) -> Option<Self> {
        let name = iri.strip_prefix(MATH)?;
        FUNCTIONS.iter().position(|it| it.0 == name).map(Self)
    }

    /// How many arguments it takes.
    pub fn arity(self) -> usize {
        FUNCTIONS[self.0].1
    }

    pub fn apply(self, [first, second]: [f64; 2]) -> f64 {
        (FUNCTIONS[self.0].2)(first, second)
    }
}
