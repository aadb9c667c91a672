//! The sample of version 1 with some bytes altered, and with checksums that fit them.

#![no_main]

const SOUND: &[u8] = include_bytes!("../../../tests/cases/version-1.kron");

const QUERIES: [&str; 3] = [
    "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } ORDER BY ?o",
    "PATH kp:r = <e:parent>/kp:r?/^<e:parent> SELECT (COUNT(*) AS ?n) { ?a kp:r ?b }",
    "SELECT * { VALUES ?o { node:7 'x'@en 5 } ?s ?p ?o . ?s <e:parent>* ?a }",
];

libfuzzer_sys::fuzz_target!(|changes: &[u8]| {
    let mut bytes = SOUND.to_vec();
    let checksums = u64::from_le_bytes(SOUND[24..32].try_into().unwrap()) as usize;
    // Offsets count back from the table of contents, so that small ones change the structure.
    for &[low, high, byte] in changes.as_chunks().0 {
        let offset = usize::from(u16::from_le_bytes([low, high])) % (checksums - 32);
        bytes[checksums - 1 - offset] = byte;
    }
    for (chunk, start) in (0..checksums).step_by(4096).enumerate() {
        let checksum = crc32fast::hash(&bytes[start.max(32)..checksums.min(start + 4096)]);
        bytes[checksums + 4 * chunk..][..4].copy_from_slice(&checksum.to_le_bytes());
    }
    if let Ok(database) = kronpath_fuzz::loaded("a.kron", &bytes) {
        for answer in QUERIES.iter().flat_map(|query| database.query(query)) {
            drop(answer.write(kronpath::QueryResultsFormat::Tsv, std::io::sink()));
        }
    }
});
