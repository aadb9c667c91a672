use zip::write::{SimpleFileOptions, ZipWriter};

use super::*;

const EDGES: [&str; 2] = ["<0> <a> <1>", "<1> <b> <2>"];

type Pack = fn(&[u8]) -> Vec<u8>;

const COMPRESSIONS: [Pack; 4] = [
    |bytes| gzip(bytes),
    |bytes| {
        let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    },
    |bytes| {
        let options = lzma_rust2::XzOptions::with_preset(0);
        let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    },
    |bytes| ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest),
];

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in files {
        archive
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn every_packing() -> impl Iterator<Item = Pack> {
    COMPRESSIONS
        .into_iter()
        .chain([(|bytes| zip(&[("g.csv", bytes)])) as Pack])
}

#[test]
fn the_content_tells_the_packing_and_every_stream_is_read() {
    for pack in every_packing() {
        assert_eq!(quads("", pack(b"0 1 a\n1 2 b\n")), EDGES);
    }
    for pack in COMPRESSIONS {
        assert_eq!(
            quads(
                "g.csv.gz",
                [pack(b"0 1 a\n1"), pack(b""), pack(b" 2 b\n")].concat()
            ),
            EDGES
        );
    }
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0xx";
    assert_eq!(
        quads(
            "",
            [skippable, &*COMPRESSIONS[3](b"0 1 a\n1 2 b\n")].concat()
        ),
        EDGES
    );
    let by_inner_name = upload("g.TXT.bz2", COMPRESSIONS[1](b"0 1 2\n")).unwrap();
    assert_eq!(by_inner_name.quads, ["<0> <1> <2>"]);
}

#[test]
fn a_cut_or_damaged_file_is_refused() {
    let text = String::from_iter((0..40).map(|node| format!("{node} {} a\n", node * 7)));
    for pack in every_packing() {
        let whole = pack(text.as_bytes());
        for length in 10..whole.len() {
            assert_refused("", &whole[..length], "cut short or damaged");
        }
        let mut damaged = whole.clone();
        damaged[whole.len() / 3] ^= 1;
        assert_eq!(upload("", damaged).unwrap_err().kind(), ErrorKind::Invalid);
    }
}

#[test]
fn the_limit_on_size_holds_after_unpacking() {
    let blank = vec![b'\n'; (2 << 20) + 1];
    for pack in every_packing() {
        assert_too_large("", pack(&blank), "--max-body-mb");
    }
    let half = &blank[..3 << 19];
    assert_too_large(
        "",
        zip(&[("a.csv", half), ("b.csv", half)]),
        "--max-body-mb",
    );
}

#[test]
fn an_archive_says_which_of_its_files_were_read() {
    let files: [(&str, &[u8]); 5] = [
        ("kg/README.txt", b"About this graph"),
        ("kg/train.txt", b"0 a 1\n"),
        ("kg/test.txt.gz", &gzip("1 b 2\n")),
        ("kg/model.bin", b"\0"),
        ("__MACOSX/kg/._train.txt", b"\0"),
    ];
    let Loaded { quads, warnings } = upload("kg.zip", zip(&files)).unwrap();
    assert_eq!(quads, EDGES);
    let expected = [
        "kg.zip: read kg/train.txt, kg/test.txt.gz",
        "kg.zip: left out kg/model.bin, as of no known format",
    ];
    assert_eq!(warnings, expected);
    assert_refused(
        "g.zip",
        zip(&[("g/a.nt", b"<e:s>")]),
        "g.zip/g/a.nt: line 1",
    );
    assert_refused(
        "g.zip",
        zip(&[("a.zip", &zip(&files))]),
        "inside an archive",
    );
    assert_refused(
        "g.xlsx",
        zip(&[("[Content_Types].xml", b"")]),
        "save it as CSV",
    );
}

#[test]
fn zeros_after_a_stream_are_padding_and_anything_else_is_damage() {
    for pack in COMPRESSIONS {
        let padded = [
            pack(b"0 1 a\n"),
            vec![0; 512],
            pack(b"1 2 b\n"),
            vec![0; 40_000],
        ]
        .concat();
        assert_eq!(quads("", &padded), EDGES);
        assert_refused("", [&padded[..], b"2 3 c\n"].concat(), "damaged");
    }
}

#[test]
fn a_window_that_is_too_large_to_read_is_no_damage() {
    // One last raw block of six bytes, in a frame whose window is 2 to the given power.
    let frame = |power: u8| {
        [
            &b"\x28\xb5\x2f\xfd\0"[..],
            &[(power - 10) << 3],
            b"\x31\0\0",
            b"0 1 a\n",
        ]
        .concat()
    };
    assert_eq!(quads("", frame(20)), EDGES[..1]);
    let message = upload("", frame(28)).unwrap_err().to_string();
    assert!(
        message.contains("zstd --long") && !message.contains("damaged"),
        "{message}"
    );
}
