use super::*;

const EDGES: [&str; 3] = ["<0> <a> <1>", "<1> <a> <2>", "<2> <load_5> <0>"];

fn matrix(body: &str) -> String {
    format!("%%MatrixMarket matrix coordinate pattern general\n%%GraphBLAS type bool\n{body}")
}

fn members() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("g/README.md", "# g".into()),
        ("g/graph/._a.mtx", vec![0, 5, 22, 7]),
        ("g/graph/a.mtx", matrix("3 3 2\n0 1\n1 2\n").into()),
        ("g/graph/load_5.mtx.gz", gzip(matrix("3 3 1\r\n\r\n2 0"))),
        ("g/queries/cfpq/one/one.cnf", "\u{feff}S a".into()),
        ("g/queries/cfpq/one/same.cnf", "S a a".into()),
        (
            "g/queries/cfpq/one/results.mtx",
            matrix("3 3 1\n0 2\n").into(),
        ),
        ("g/queries/cfpq/two/same.cnf", "S a a a".into()),
    ]
}

pub(super) fn tar(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (path, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive
            .append_data(&mut header, path, &content[..])
            .unwrap();
    }
    archive.into_inner().unwrap()
}

/// A folder with `g.tar.gz`, and `g` unpacked.
fn on_disk() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.tar.gz"), gzip(tar(&members()))).unwrap();
    for (path, content) in members() {
        let path = folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    folder
}

#[test]
fn an_archive_and_its_folders_give_the_graph_without_the_answers() {
    let folder = on_disk();
    for path in ["g.tar.gz", "", "g", "g/graph"] {
        let Loaded { quads, warnings } = from_path(&folder.path().join(path)).unwrap();
        assert_eq!(
            (quads, warnings),
            (EDGES.map(String::from).to_vec(), vec![])
        );
    }
    assert_eq!(
        from_path(&folder.path().join("g/graph/a.mtx"))
            .unwrap()
            .quads,
        EDGES[..2]
    );
    assert_eq!(quads("", tar(&members())), EDGES);
}

#[test]
fn grammars_are_found_inside() {
    let folder = on_disk();
    for data in [&["g.tar.gz"][..], &["g"], &["g", "g/README.md", "g.tar.gz"]] {
        let data = Vec::from_iter(data.iter().map(|path| folder.path().join(path)));
        let read = |name: &str| {
            read_grammar_file(Path::new(name), &data).map_err(|error| error.to_string())
        };
        assert_eq!(read("one.cnf").unwrap(), "S a");
        assert_eq!(read("two/same.cnf").unwrap(), "S a a a");
        assert!(
            read("same.cnf")
                .unwrap_err()
                .contains("queries/cfpq/two/same.cnf")
        );
        assert!(
            read("none.cnf")
                .unwrap_err()
                .contains("queries/cfpq/one/one.cnf, ")
        );
    }
    assert_eq!(
        read_grammar_file(&folder.path().join("g/README.md"), &[]).unwrap(),
        "# g"
    );
    assert_eq!(
        read_grammar_file(Path::new("one.cnf"), &[])
            .unwrap_err()
            .kind(),
        ErrorKind::Io
    );
}

#[test]
fn a_cut_archive_is_refused() {
    let whole = tar(&members());
    for length in (300..whole.len())
        .step_by(53)
        .chain((512..whole.len()).step_by(512))
    {
        assert_eq!(
            upload("g.tar", &whole[..length]).unwrap_err().kind(),
            ErrorKind::Invalid
        );
    }
    let packed = gzip(whole);
    assert_refused(
        "g.tgz",
        &packed[..packed.len() - 1],
        "gzip data is cut short",
    );
}

#[test]
fn an_archive_must_hold_one_graph() {
    let empty = Vec::from(matrix("0 0 0"));
    assert_refused(
        "g.tar",
        tar(&[("one/a.mtx", empty.clone()), ("two/a.mtx", empty)]),
        "more than one folder",
    );
    assert_refused("g.tar", tar(&[("README", vec![])]), "no LABEL.mtx file");
    assert_refused(
        "g.tar",
        tar(&[("g/a.mtx", matrix("1 1 1\n0 x").into())]),
        "g.tar/g/a.mtx: line 4, column 3: expected a row and a column",
    );
}

#[test]
fn gzipped_members_share_the_size_limit() {
    let member = gzip(matrix("0 0 0\n") + &format!("%{}\n", " ".repeat(1022)).repeat(1_200));
    assert_too_large(
        "g.tar",
        tar(&[("a.mtx.gz", member.clone()), ("b.mtx.gz", member)]),
        "limit of 2 MB",
    );
}

#[test]
fn a_matrix_must_match_its_header() {
    for (body, expected) in [
        ("", "ends before the size"),
        ("3 3 2\n0 1\n", "declares 2 entries and has 1"),
        (
            "3 3 1\n0 1\n1 2\n",
            "line 5, column 1: there are more entries",
        ),
        ("3 3 1\n0 4\n", "do not fit the declared 3 by 3"),
        ("3 3 2\n0 1\n1 3\n", "do not fit the declared 3 by 3"),
        ("3 3 1\n0 1 1\n", "line 4, column 5"),
        (
            "18446744073709551615 18446744073709551615 18446744073709551615\n",
            "and has 0",
        ),
        ("3 3 99999999999999999999999\n", "line 3, column 5"),
    ] {
        assert_refused("a.mtx", matrix(body), expected);
    }
    assert_refused(
        "a.mtx",
        "%%MatrixMarket matrix array real general\n1 1\n0.5",
        "expected a first line such as",
    );
    assert_refused("", matrix("0 0 0"), "takes its label from its name");
}

#[test]
fn a_standard_matrix_keeps_its_numbers() {
    let loaded = upload(
        "a.mtx",
        "%%MatrixMarket matrix coordinate real symmetric\n% note\n2 2 1\n2 1 0.5\n",
    )
    .unwrap();
    assert_eq!(loaded.quads, ["<1> <a> <2>", "<2> <a> <1>"]);
    assert!(
        loaded.warnings[0].contains("counts from 1")
            && loaded.warnings[1].contains("whatever its value")
    );
}

#[test]
fn no_member_with_data_is_left_out_in_silence() {
    let triple = |name: &str| Vec::from(format!("<e:s> <e:p> <e:{name}> ."));
    let named_like_prose = [
        ("license.nt", triple("license")),
        ("README.txt", "Read me".into()),
    ];
    assert_eq!(
        quads("g.tar", tar(&named_like_prose)),
        ["<e:s> <e:p> <e:license>"]
    );

    let joined = [
        tar(&[("a.nt", triple("a"))]),
        vec![0; 9216],
        tar(&[("b.nt", triple("b"))]),
    ];
    assert_eq!(upload("g.tar", joined.concat()).unwrap().quads.len(), 2);

    let mut linked = tar::Builder::new(Vec::new());
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::Symlink);
    header.set_size(0);
    linked
        .append_link(&mut header, "link.nt", "elsewhere.nt")
        .unwrap();
    let with_link = [tar(&[("a.nt", triple("a"))]), linked.into_inner().unwrap()].concat();

    let beside = |name| {
        tar(&[
            (name, triple("a")),
            ("a.mtx", matrix("2 2 1\n0 1\n").into()),
            ("z.nt", triple("z")),
        ])
    };
    for (archive, warning) in [
        (with_link, "left out link.nt, as a link"),
        (
            beside("0.nt"),
            "left out z.nt, 0.nt, as beside files of one label each",
        ),
        (beside(".0.nt"), "left out .0.nt, as hidden"),
        (
            beside("queries/0.nt"),
            "left out queries/0.nt, as under queries/",
        ),
    ] {
        let Loaded { quads, warnings } = upload("g.tar", archive).unwrap();
        assert!(
            quads.len() == 1 && warnings.concat().contains(warning),
            "{warnings:?}"
        );
    }
}
