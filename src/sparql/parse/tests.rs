//! Random texts from the grammar, whole and damaged, against spargebra. `SYNTAX_CASES` asks for more.

use fastrand::Rng;

use super::oracle::compare_with_spargebra;

/// Each rule has its alternatives between ` ¦ `, and the first is the one that ends soonest.
const GRAMMAR: &str = include_str!("requests.txt");

fn derive(symbol: &'static str, depth: u32, rng: &mut Rng, tokens: &mut Vec<&'static str>) {
    let mut rules = GRAMMAR.lines().filter_map(|line| line.split_once(" ="));
    let Some((_, body)) = rules.find(|&(head, _)| head == symbol) else {
        return tokens.push(symbol);
    };
    let alternatives = Vec::from_iter(body.split('¦'));
    let is_deep = depth > 12 && body.split_whitespace().count() >= 2 * alternatives.len();
    let chosen = alternatives[if is_deep {
        0
    } else {
        rng.usize(..alternatives.len())
    }];
    (chosen.split_whitespace()).for_each(|part| derive(part, depth + 1, rng, tokens));
}

fn random_request(rng: &mut Rng) -> String {
    let mut tokens = Vec::new();
    derive("Request", 0, rng, &mut tokens);
    let (at, other) = (rng.usize(..tokens.len()), tokens[rng.usize(..tokens.len())]);
    match rng.u32(..6) {
        0 => drop(tokens.remove(at)),
        1 => tokens.insert(at, other),
        2 => tokens[at] = other,
        _ => {}
    }
    let blanks: &[_] = match rng.bool() {
        true => &[" "],
        false => &[" ", " ", " ", " ", " ", " ", "", "", "\n", " # ' } \r\n"],
    };
    let mut text = String::from("PREFIX : <e:> PREFIX filters: <f/> ");
    for token in tokens {
        match rng.u32(..8) {
            0 => text += &token.to_ascii_lowercase(),
            _ => text += token,
        }
        text += blanks[rng.usize(..blanks.len())];
    }
    text
}

#[test]
fn the_parser_agrees_with_spargebra() {
    let cases = std::env::var("SYNTAX_CASES").map_or(2000, |cases| cases.parse().unwrap());
    let mut rng = Rng::with_seed(1);
    let agreed = (0..cases).filter(|_| compare_with_spargebra(&random_request(&mut rng)));
    assert!(agreed.count() > cases / 4);
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn the_parser_agrees_with_spargebra_on_the_w3c_suites() {
    let suites =
        std::path::Path::new(&std::env::var("KRONPATH_CORPUS").unwrap()).join("w3c/sparql11");
    let folders = suites.read_dir().unwrap().flatten();
    let files = folders.flat_map(|folder| folder.path().read_dir().into_iter().flatten().flatten());
    let requests = (files.map(|file| file.path()))
        .filter(|path| path.extension().is_some_and(|it| it == "rq" || it == "ru"))
        .map(|path| std::fs::read_to_string(path).unwrap());
    let agreed = requests.filter(|text| compare_with_spargebra(text));
    assert!(agreed.count() > 400);
}
