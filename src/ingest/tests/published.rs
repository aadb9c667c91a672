//! Annotation files as their makers publish them, and the flags that say how to read any table.

use super::archives::tar;
use super::*;
use crate::graph::vocabulary::shortened;

/// The triples with CURIEs, separated by ` | `, and the warnings.
fn read(name: &str, bytes: impl AsRef<[u8]>, flags: &[&str]) -> Result<(String, String)> {
    let values = |flag: &'static str| flags.iter().filter_map(move |it| it.strip_prefix(flag));
    let options = LoadOptions {
        columns: columns_of(values("--columns ").next()),
        label: values("--label ").next().map(String::from),
        conditions: values("--where ").map(String::from).collect(),
        ..LoadOptions::default()
    };
    let Loaded { quads, warnings } = upload_with(name, bytes, &options)?;
    let short = |part: &str| match part.starts_with("http") {
        true => shortened(part, &[]),
        false => part.into(),
    };
    let triples = String::from_iter(quads.join(" | ").split(['<', '>']).map(short));
    Ok((triples, warnings.join("\n")))
}

fn triples(name: &str, bytes: impl AsRef<[u8]>, flags: &[&str]) -> String {
    read(name, bytes, flags).unwrap().0
}

fn gaf_row([id, qualifier, term, evidence, taxon]: [&str; 5]) -> String {
    format!(
        "DB\t{id}\t\t{qualifier}\t{term}\tPMID:1\t{evidence}\t\tF\t5\" \"disk\t\tprotein\t{taxon}\t20200101\tDB\t\t\n"
    )
}

fn gaf() -> String {
    let rows = [
        ["a", "enables", "GO:1", "IDA", "taxon:9606"],
        ["b", "", "GO:2", "IEA", "taxon:9606|taxon:562"],
        ["c", "enables", "GO:3", "IMP", "taxon:562"],
        ["d", "NOT|enables", "GO:4", "IDA", "taxon:562"],
    ];
    rows.map(gaf_row).concat()
}

#[test]
fn a_gaf_is_known_by_its_name_its_comment_or_its_rows() {
    let commented = format!("!gaf-version: 2.2\n! a, b\n{}", gaf());
    for (name, bytes) in [
        ("a.gaf", gaf().into_bytes()),
        ("a.gaf.gz", gzip(commented.replace('\n', "\r\n"))),
        ("gene_association.sgd", commented.repeat(2).into()),
        ("", gaf().replace("\t\t\n", "\n").into()),
    ] {
        let (found, warnings) = read(name, bytes, &[]).unwrap();
        assert_eq!(
            found,
            "DB:a annotated GO:1 | DB:b annotated GO:2 | DB:c annotated GO:3"
        );
        assert!(
            warnings.contains("marked as negated") && !warnings.contains('\n'),
            "{warnings}"
        );
    }
    assert_refused("a.gaf", gaf() + "DB\te\t\tenables\tGO:000", "line 5");
    assert_refused(
        "a.gaf",
        gaf().replace("GO:3", "nucleus"),
        "line 3, column 15: expected a term",
    );
}

#[test]
fn conditions_pick_rows() {
    for (flags, expected) in [
        (&["--where evidence!=IEA"][..], "ac"),
        (&["--where evidence=IEA", "--where evidence=IMP"], "bc"),
        (&["--where evidence!=IEA", "--where taxon=9606"], "a"),
        (&["--where taxon=NCBITaxon:9606", "--where aspect=F"], "ab"),
        (&["--where qualifier=", "--where assigned_by=DB"], "b"),
        (&["--where 7=IDA"], "a"),
    ] {
        let found = triples("a.gaf", gaf(), flags);
        let genes = String::from_iter(found.split(" | ").map(|triple| &triple[3..4]));
        assert_eq!(genes, expected, "{flags:?}");
    }
}

#[test]
fn old_and_new_headers_of_gene2go_and_hpo() {
    let go = "9606\t1\tGO:1\tND\t-\tx, y\t-\tFunction\n9606\t2\tGO:2\tIDA\tNOT located_in\tz\t7\tComponent\n";
    for header in [
        "",
        "#tax_id\tGeneID\tGO_ID\tEvidence\tQualifier\tGO_term\tPubMed\tCategory\n",
        "#Format: tax_id GeneID GO_ID Evidence Qualifier GO_term PubMed Category (tab is used as a separator, pound sign - start of a comment)\n",
    ] {
        assert_eq!(
            triples("", [header, go].concat(), &[]),
            "NCBIGene:1 annotated GO:1",
            "{header}"
        );
    }
    for text in [
        "ncbi_gene_id\tgene_symbol\thpo_id\thpo_name\tfrequency\tdisease_id\n10\tNAT2\tHP:7\tx\t-\tOMIM:1\n10\tNAT2\tHP:8\ty\t0/4\tOMIM:1\n",
        "#Format: entrez-gene-id<tab>entrez-gene-symbol<tab>HPO-Term-ID<tab>HPO-Term-Name\n10\tNAT2\tHP:7\tx\n",
        "#Format: entrez-gene-id<tab>entrez-gene-symbol<tab>HPO-Term-Name<tab>HPO-Term-ID\n10\tNAT2\tx\tHP:7\n",
    ] {
        let expected = "NCBIGene:10 annotated HP:7 | NCBIGene:10 rdfs:label \"NAT2\"";
        assert_eq!(
            triples("genes_to_phenotype.txt", text, &[]),
            expected,
            "{text}"
        );
    }
    let old = "#date: 2020\n#DatabaseID\tDiseaseName\tQualifier\tHPO_ID\tReference\nORPHA:5\tOne, two\t\tHP:7\tx\n";
    assert_eq!(
        triples("", old, &[]),
        "ORPHA:5 annotated HP:7 | ORPHA:5 rdfs:label \"One, two\""
    );
}

#[test]
fn the_archive_of_the_taxonomy_gives_parents_ranks_and_names() {
    let dump = |rows: &[&str]| Vec::from(rows.concat().replace('|', "\t|\t").replace(';', "\t|\n"));
    let members = [
        ("citations.dmp", dump(&["5|x|0|0|||2;"])),
        ("gc.prt", "--".into()),
        ("merged.dmp", dump(&["12|2;"])),
        (
            "names.dmp",
            dump(&[
                "2|Bacteria|Bacteria <b>|scientific name;",
                "2|\"Bacteria\" C. 1987||authority;",
                "2|eubacteria||genbank common name;",
            ]),
        ),
        ("nodes.dmp", dump(&["1|1|no rank||8;", "2|1|domain||0;"])),
        ("readme.txt", "About".into()),
    ];
    let (found, warnings) = read("taxdump.tar.gz", gzip(tar(&members)), &[]).unwrap();
    let expected = [
        "NCBITaxon:1 rank \"no rank\"",
        "NCBITaxon:2 oboInOwl:hasExactSynonym \"eubacteria\"",
        "NCBITaxon:2 oboInOwl:hasRelatedSynonym \"\\\"Bacteria\\\" C. 1987\"",
        "NCBITaxon:2 rdfs:label \"Bacteria\"",
        "NCBITaxon:2 rdfs:subClassOf NCBITaxon:1",
        "NCBITaxon:2 rank \"domain\"",
    ];
    assert_eq!(found, expected.join(" | "));
    let pasted = "2\t|\tBacteria\t|\t\t|\tscientific\u{a0}name\t|  \r\n";
    assert_eq!(triples("names.dmp", pasted, &[]), expected[3]);
    assert!(
        warnings.contains("left out citations.dmp, gc.prt, merged.dmp"),
        "{warnings}"
    );
}

#[test]
fn flags_outrank_the_header_and_the_values() {
    let table = "source,target,label,kind\n1,2,a,x\n2,,b,y\n";
    for (flags, expected) in [
        (
            &["--columns target,source", "--where kind=x"][..],
            "2 edge 1",
        ),
        (&["--columns Source,Target,kind"], "1 x 2"),
        (
            &["--columns source,kind", "--label has part"],
            "1 has%20part x | 2 has%20part y",
        ),
        (&["--columns 1,3,1"], "1 1 a | 2 2 b"),
    ] {
        assert_eq!(triples("g.csv", table, flags), expected, "{flags:?}");
    }
    assert_eq!(
        triples("a.gaf", gaf(), &["--columns 2,7", "--where taxon=562"]),
        "c edge IMP"
    );
}

#[test]
fn flags_hold_for_a_first_edge_that_looks_like_a_count() {
    for (flags, expected) in [
        (&["--where 1!=3"][..], "1 edge 2 | 2 edge 4"),
        (&["--where 1=3"], "3 edge 7"),
        (&["--where 1=3", "--label a"], "3 a 7"),
        (&["--columns 2,1"], "2 edge 1 | 4 edge 2 | 7 edge 3"),
    ] {
        let found = triples("g.csv", "3 7\n1 2\n2 4\n", flags);
        assert_eq!(found, expected, "{flags:?}");
    }
}

#[test]
fn a_message_about_a_table_names_the_flags() {
    for (text, flags, cause) in [
        (
            "a,b\n1,2\n",
            &["--columns a,c"][..],
            "no column `c` among `a`, `b`",
        ),
        ("a,b\n1,2\n", &["--columns a"], "--columns takes"),
        (
            "source,target\n1,2\n",
            &["--where kind=x"],
            "no column `kind`",
        ),
        ("1,2,a\n3\n", &[], "line 2"),
    ] {
        let message = read("g.csv", text, flags).unwrap_err().to_string();
        assert!(
            message.contains(cause) && message.contains("--columns"),
            "{message}"
        );
    }
    let malformed = read("g.csv", "0 1 a", &["--where kind"]).unwrap_err();
    assert!(malformed.to_string().contains("--where takes COLUMN=VALUE"));
    let (_, warning) = read("g.csv", "source,target,year\n1,2,1999\n", &[]).unwrap();
    assert!(
        warning.contains("year") && warning.contains("--columns"),
        "{warning}"
    );
}
