//! Random SPARQL text. Each query has one right answer: whatever depends on an order has a total one.

use fastrand::Rng;

pub const RULES: [(&str, &str); 2] = [(":sg", ":p / :sg? / ^:p"), (":nest", "(:p / :nest / :q)?")];

const VARIABLES: [&str; 5] = ["?a", "?b", "?c", "?d", "?g"];
const NODES: [&str; 6] = [":0", ":1", ":2", ":3", ":g", ":h"];
const LITERALS: [&str; 7] = ["1", "2", "1e0", "1.5", "'a'", "'a'@en", "'a'^^:type"];

/// Paths of which several can form a cycle.
const LINKS: [&str; 10] = [
    ":p+", ":p*", ":q*", ":nest", ":p", "(^:p)+", "^:p+", ":p/:p*", ":p*/:p", "(:p|:q)+",
];

pub struct Generator {
    pub rng: Rng,
    /// Whether UUID may be used. What it does under EXISTS and LATERAL is the implementation's choice.
    pub may_be_volatile: bool,
}

impl Generator {
    pub fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.rng.usize(..options.len())]
    }

    pub fn chance(&mut self, one_in: u32) -> bool {
        self.rng.u32(..one_in) == 0
    }

    fn several(
        &mut self,
        counts: std::ops::Range<usize>,
        separator: &str,
        mut one: impl FnMut(&mut Self) -> String,
    ) -> String {
        Vec::from_iter((0..self.rng.usize(counts)).map(|_| one(self))).join(separator)
    }

    /// The inside of an `INSERT DATA`.
    pub fn data(&mut self) -> String {
        let mut triples = |counts| {
            self.several(counts, " ", |this| {
                let object = if this.chance(5) {
                    this.pick(&LITERALS)
                } else {
                    this.node()
                };
                format!(
                    "{} {} {object} .",
                    this.node(),
                    this.pick(&[":p", ":p", ":q"])
                )
            })
        };
        format!(
            "{} GRAPH :g {{ {} }} GRAPH :h {{ {} }}",
            triples(4..13),
            triples(1..8),
            triples(0..5)
        )
    }

    fn node(&mut self) -> &'static str {
        let count = if self.chance(6) { 6 } else { 4 };
        self.pick(&NODES[..count])
    }

    pub fn variable(&mut self) -> &'static str {
        let count = self.rng.usize(3..=5);
        self.pick(&VARIABLES[..count])
    }

    fn constant(&mut self) -> &'static str {
        match self.rng.u32(..8) {
            0 => ":absent",
            1 | 2 => self.pick(&LITERALS),
            _ => self.node(),
        }
    }

    fn operand(&mut self) -> &'static str {
        if self.chance(6) {
            self.constant()
        } else {
            self.variable()
        }
    }

    fn triple(&mut self) -> String {
        let predicate = match self.rng.u32(..10) {
            0 => self.variable(),
            1..6 => self.pick(&[":p", ":q"]),
            6 => self.pick(&[":p+", ":p*", ":q?", "(:p|^:q)+", ":sg", ":nest"]),
            7 => self.pick(&LINKS),
            _ => self.pick(&[
                "^:q+",
                "(:p|:q)*",
                "(:p/:q)+",
                ":p/:q*",
                ":p|:q|:p",
                "!:q",
                "!(:p|^:q)",
                ":p*/:q?",
                "(:q/:p+)|^:sg",
                "(:nest/:q)+",
                "(:p*/:q)+",
            ]),
        };
        if self.chance(20) {
            return self.cycle(predicate);
        }
        let object = if self.chance(15) {
            "[]"
        } else {
            self.operand()
        };
        format!("{} {predicate} {object} .", self.operand())
    }

    /// Two or three links that lead back to their start, the last in one of several spellings.
    fn cycle(&mut self, first: &str) -> String {
        let [x, mut y, z] = [(); 3].map(|()| self.variable());
        let mut text = format!("{x} {first} {y} .");
        if self.chance(3) {
            text += &format!(" {y} {} {z} .", self.pick(&LINKS));
            y = z;
        }
        let back = self.pick(&LINKS);
        let last = match self.rng.u32(..10) {
            0 => format!("FILTER EXISTS {{ {y} {back} {x} }}"),
            1 => format!("FILTER NOT EXISTS {{ {y} {back} {x} }}"),
            2 => format!("{y} {back} ?d FILTER(?d = {x})"),
            3 => format!("{} {{ {y} {back} {x} }}", self.pick(&["OPTIONAL", "MINUS"])),
            4 => format!("{{ {y} {back} {x} }} UNION {{ {y} :q+ {x} }}"),
            5 => format!(
                "FILTER {} {{ {y} {back} ?e FILTER(?e = {x}) }}",
                self.pick(&["EXISTS", "NOT EXISTS"])
            ),
            6 => format!("FILTER EXISTS {{ {y} {back} ?e FILTER EXISTS {{ ?e :p* {x} }} }}"),
            _ => format!("{y} {back} {x} ."),
        };
        format!("{text} {last}")
    }

    fn values(&mut self) -> String {
        let mut names = vec![self.variable(), self.variable()];
        names.dedup();
        let rows = self.several(0..5, " ", |this| {
            let row = names.iter().map(|_| {
                if this.chance(5) {
                    "UNDEF"
                } else {
                    this.constant()
                }
            });
            format!("({})", Vec::from_iter(row).join(" "))
        });
        format!("VALUES ({}) {{ {rows} }}", names.join(" "))
    }

    fn value(&mut self, depth: u32) -> String {
        let (x, y) = (self.operand(), self.operand());
        match self.rng.u32(..10) {
            0 => format!("STR({x})"),
            1 => format!("{x} + {y}"),
            2 => format!("COALESCE({x}, {y})"),
            3 => format!("IF({}, {x}, {y})", self.condition(depth)),
            4 => format!("CONCAT(STR({x}), '!')"),
            5 => format!("IRI(STR({x}))"),
            6 => format!("({})", self.condition(depth)),
            _ => x.into(),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        let (x, y, constant) = (self.variable(), self.operand(), self.constant());
        match self.rng.u32(..if depth > 0 { 23 } else { 16 }) {
            0 => format!("{x} = {constant}"),
            1 => format!("{x} = {y}"),
            2 | 3 => format!("{x} != {y}"),
            4 => format!("{}sameTerm({x}, {y})", self.pick(&["", "!"])),
            5 => format!(
                "{x} {} ({constant}, {})",
                self.pick(&["IN", "NOT IN"]),
                self.constant()
            ),
            6 | 7 => format!("{}BOUND({x})", self.pick(&["", "!"])),
            8 => format!("{}({x})", self.pick(&["isIRI", "!isIRI", "isNumeric"])),
            9 => format!("STR({x}) {} STR({y})", self.pick(&["<", ">=", "="])),
            10 => format!("({x} = {constant} || {x} = {})", self.constant()),
            11 => format!("!CONTAINS(LCASE(STR({x})), '1')"),
            12 => format!("({x} = {y} || {} = {})", self.variable(), self.value(0)),
            13 => format!("{} = {}", self.value(0), self.value(0)),
            14 => format!("({}) IN ({y}, {})", self.value(0), self.value(0)),
            15 => format!("({x} = {y}) = {}", self.pick(&["true", "false"])),
            16 => format!(
                "{}({})",
                self.pick(&["!", "!", "true = ", "false = "]),
                self.condition(depth - 1)
            ),
            17 => format!(
                "({} {} {})",
                self.condition(depth - 1),
                self.pick(&["&&", "||"]),
                self.condition(depth)
            ),
            _ => format!(
                "{} {}",
                self.pick(&["EXISTS", "NOT EXISTS"]),
                self.correlated(depth - 1)
            ),
        }
    }

    fn correlated(&mut self, depth: u32) -> String {
        let before = std::mem::replace(&mut self.may_be_volatile, false);
        let group = self.group(depth);
        self.may_be_volatile = before;
        group
    }

    /// A pattern in braces, with others nested to `depth` within it.
    pub fn group(&mut self, depth: u32) -> String {
        if depth > 0 && self.chance(6) {
            return format!("{{ {} }}", self.select(depth - 1, ""));
        }
        let mut text = if self.chance(8) {
            String::new()
        } else {
            self.triple()
        };
        for _ in 0..self.rng.usize(..3) {
            let element = match self.rng.u32(..if depth > 0 { 21 } else { 8 }) {
                0..3 => self.triple(),
                3 => self.values(),
                4 | 5 | 8 | 9 => format!("FILTER({})", self.condition(depth)),
                6 if self.may_be_volatile && !text.contains("?u") && self.chance(2) => {
                    "BIND(UUID() AS ?u)".into()
                }
                6 | 7 => match VARIABLES.into_iter().find(|name| !text.contains(name)) {
                    Some(name) => format!("BIND({} AS {name})", self.value(depth)),
                    None => String::new(),
                },
                10 | 11 => format!("OPTIONAL {}", self.group(depth - 1)),
                12 => format!(
                    "OPTIONAL {} FILTER({}BOUND({}))",
                    self.group(depth - 1),
                    self.pick(&["!", "!", ""]),
                    self.variable()
                ),
                13 | 14 => format!("MINUS {}", self.group(depth - 1)),
                15 | 16 => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
                17 => format!(
                    "GRAPH {} {}",
                    self.pick(&["?g", "?g", "?a", ":g", ":absent"]),
                    self.group(depth - 1)
                ),
                18 if self.chance(2) => format!("LATERAL {}", self.correlated(depth - 1)),
                _ => self.group(depth - 1),
            };
            text = format!("{text} {element}");
        }
        format!("{{ {text} }}")
    }

    fn aggregate(&mut self) -> String {
        let (distinct, x) = (self.pick(&["", "", "DISTINCT "]), self.variable());
        match self.rng.u32(..10) {
            0..3 => format!("COUNT({distinct}*)"),
            3..6 => format!("COUNT({distinct}{x})"),
            6 => format!(
                "ROUND(1000 * {}({distinct}COALESCE({x} * 1, 2)))",
                self.pick(&["SUM", "AVG"])
            ),
            7 => format!("STR({}({x}))", self.pick(&["MIN", "MAX", "SUM"])),
            8 => format!("STRLEN(GROUP_CONCAT({distinct}STR({x})))"),
            _ => format!("isLiteral(SAMPLE(STR({x})))"),
        }
    }

    /// A query that counts the starts of a chain, which the normal form may fuse into one path.
    pub fn counted_chain(&mut self, dataset: &str) -> String {
        let end = if self.chance(3) { self.node() } else { "?y" };
        let mut links = String::new();
        for ends in [["?x", "?m"], ["?m", "?n"], ["?n", end]] {
            let (link, turned) = (self.pick(&LINKS), usize::from(self.chance(4)));
            links += &format!("{} {link} {} . ", ends[turned], ends[1 - turned]);
        }
        let more = [
            "",
            "",
            "",
            "?y :q ?z",
            "?m :q ?z",
            "VALUES ?y { :a :absent }",
            "FILTER(?n != ?y)",
        ];
        let (graph, more) = (
            self.pick(&["", "", "GRAPH :g", "GRAPH ?z"]),
            self.pick(&more),
        );
        let pattern = format!("{{ {graph} {{ {links} {more} }} }}");
        let keys = self.pick(&["?y", "?y", "?y ?z", "?n"]);
        let (count, source) = match self.chance(3) {
            true => ("*", format!("{{ SELECT DISTINCT ?x {keys} {pattern} }}")),
            false => ("DISTINCT ?x", pattern),
        };
        format!("SELECT {keys} (COUNT({count}) AS ?count) {dataset} {source} GROUP BY {keys}")
    }

    pub fn select(&mut self, depth: u32, dataset: &str) -> String {
        let mut names = Vec::from_iter(VARIABLES.into_iter().filter(|_| self.rng.bool()));
        let (pattern, mut extra, mut modifiers) = (self.group(depth), String::new(), String::new());
        if self.chance(3) {
            names.truncate(self.rng.usize(..3));
            if !names.is_empty() {
                modifiers = format!("GROUP BY {}", names.join(" "));
            }
            if self.chance(5) {
                modifiers += " HAVING(COUNT(*) > 1)";
            }
            extra = format!("({} AS ?n)", self.aggregate());
        } else if names.is_empty() {
            names.push("?a");
        }
        let is_ordered = self.chance(4);
        if is_ordered {
            let keys = names
                .iter()
                .copied()
                .chain((!extra.is_empty()).then_some("?n"));
            let key = |name| format!("{}({name}) DATATYPE({name})", self.pick(&["ASC", "DESC"]));
            modifiers = format!(
                "{modifiers} ORDER BY {}",
                Vec::from_iter(keys.map(key)).join(" ")
            );
            modifiers += self.pick(&["", " LIMIT 1", " LIMIT 3", " OFFSET 1 LIMIT 2", " OFFSET 2"]);
        } else if extra.is_empty() && self.may_be_volatile {
            extra = if pattern.contains("?u") {
                "?u"
            } else if self.chance(8) {
                "(UUID() AS ?u)"
            } else {
                ""
            }
            .into();
        }
        let distinct = self.pick(&["", "", "DISTINCT"]);
        format!(
            "SELECT {distinct} {} {extra} {dataset} {pattern} {modifiers}",
            names.join(" ")
        )
    }

    pub fn template(&mut self, has_graphs: bool) -> String {
        self.several(1..3, " ", |this| {
            let predicate = if this.chance(8) {
                this.variable()
            } else {
                this.pick(&[":p", ":q"])
            };
            let triple = format!("{} {predicate} {} .", this.operand(), this.operand());
            match has_graphs && this.chance(3) {
                true => format!(
                    "GRAPH {} {{ {triple} }}",
                    this.pick(&["?g", "?a", ":h", ":new"])
                ),
                false => triple,
            }
        })
    }
}
