use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::*;

const TURTLE: &str = "<e:s> <e:p> \"é𝄞\" .\n";
const QUAD: &str = "<e:s> <e:p> \"é𝄞\"";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn byte_order_marks_and_utf16_are_read() {
    let marked = format!("\u{feff}{TURTLE}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(TURTLE, u16::to_le_bytes),
        utf16(TURTLE, u16::to_be_bytes),
    ] {
        assert_eq!(quads("a.ttl", &bytes), [QUAD]);
        assert_eq!(quads("a.ttl.gz", gzip(&bytes)), [QUAD]);
        assert_eq!(decode_text(&bytes).unwrap(), TURTLE);
    }
}

#[test]
fn a_code_page_is_read_only_if_it_is_named() {
    let latin = b"\r\n<e:s> <e:p> \"\xe9\" .";
    assert_refused(
        "a.ttl",
        latin,
        "a.ttl: line 2, column 14: the text is not valid UTF-8",
    );
    assert_eq!(decode_text(latin).unwrap_err().column(), Some(14));
    let named = upload_with("", latin, &in_format("text/turtle; charset=\"ISO-8859-1\""));
    assert_eq!(named.unwrap().quads, ["<e:s> <e:p> \"é\""]);
    assert_refused("a.ttl", b"\xff\xfe\0\0<\0\0\0", "UTF-32");
}

#[test]
fn places_are_counted_across_windows() {
    for end in ["\n", "\r\n", "\r"] {
        let edges = format!("0 é€𝄞 1{end}").repeat(10_000);
        assert_refused(
            "a.txt",
            format!("{edges}é é"),
            "line 10001, column 4: the head is missing",
        );
    }
}

#[test]
fn gzip_is_known_by_its_content_and_read_to_its_last_member() {
    let members = [gzip("0 1 a\n1 "), gzip("2 b\n")].concat();
    for bytes in [gzip(&members), members] {
        assert_eq!(quads("a.csv", bytes), ["<0> <a> <1>", "<1> <b> <2>"]);
    }
    assert_eq!(quads("not-gzipped.TTL.GZ", TURTLE), [QUAD]);
}

#[test]
fn a_cut_or_damaged_gzip_is_refused() {
    let whole = gzip(TURTLE);
    for length in 2..whole.len() {
        assert_refused("a.ttl.gz", &whole[..length], "gzip data is cut short");
    }
    let xml = format!(
        "<RDF xmlns='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>{}</RDF>",
        " ".repeat(200_000)
    );
    for text in [TURTLE.repeat(5_000), "0 1 a\n".repeat(30_000), xml] {
        let mut damaged = gzip(text);
        let checksum = damaged.len() - 8;
        damaged[checksum] ^= 1;
        assert_refused("", damaged, "gzip data is cut short or damaged");
    }
}

#[test]
fn the_size_limit_holds_after_decompression() {
    let blank = format!("#{}\n", " ".repeat(1022)).repeat(3 << 10);
    assert_too_large("a.csv", &blank, "limit of 2 MB");
    assert_too_large("a.csv", gzip(&blank), "limit of 2 MB");
    assert_too_large("a.csv", "x".repeat(3 << 19), "line is longer than 1 MB");
    assert_refused(
        "a.csv",
        gzip(gzip(gzip(gzip(gzip("0 1 a"))))),
        "more than 3 times",
    );
}

#[test]
fn progress_counts_the_stored_bytes() {
    let bytes = gzip(TURTLE.repeat(100));
    let total = AtomicU64::new(0);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &bytes).unwrap();
    let (options, progress) = (LoadOptions::default(), |count| {
        _ = total.fetch_add(count, Relaxed)
    });
    collect(&Budget::default(), |loader| {
        loader.read_path(file.path(), &options, &progress)
    })
    .unwrap();
    assert_eq!(total.into_inner(), bytes.len() as u64);
}

#[test]
fn other_binary_files_are_named() {
    assert_refused("a.xls", b"\xd0\xcf\x11\xe0rest", "a spreadsheet");
    assert_refused("a.7z", b"7z\xbc\xafrest", "7z");
}
