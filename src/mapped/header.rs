//! The first bytes of an index file, which say what it is and where its parts are.

use bytemuck::{Pod, Zeroable};

use crate::error::{Error, ErrorKind, Result};

/// No text file starts with these bytes, and a transfer that converts line endings alters them.
const MAGIC: [u8; 8] = *b"\x89KRON\r\n\x1a";

const VERSION: u32 = 1;

/// The file is checksummed in aligned *chunks* of this size. It is the usual size of a page, so
/// verifying a read brings no other page into memory.
pub(super) const CHUNK_BYTES: usize = 4096;

/// The header is followed by the arrays, the table of contents, and a checksum for each chunk of
/// those two.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    version: u32,
    /// The CRC-32 of the header, computed with this field set to zero.
    checksum: u32,
    pub contents: u64,
    pub checksums: u64,
}

/// Whether a file that starts with these bytes is an index file.
pub(crate) fn is_index(start: &[u8]) -> bool {
    start.starts_with(&MAGIC)
}

impl Header {
    pub const BYTES: usize = size_of::<Self>();

    pub fn new(contents: u64, checksums: u64) -> Self {
        let mut header = Self {
            magic: MAGIC,
            version: VERSION,
            checksum: 0,
            contents,
            checksums,
        };
        header.checksum = crc32fast::hash(bytemuck::bytes_of(&header));
        header
    }

    /// Reads and validates the header of `file`. On success, the parts that it points to lie within
    /// the file.
    pub fn of(file: &[u8]) -> Result<Self> {
        check_machine()?;
        if !is_index(file) && !MAGIC.starts_with(file) {
            return Err(Error::invalid("this is not an index file"));
        }
        let bytes = (file.get(..Self::BYTES)).ok_or_else(|| damage("it is cut short"))?;
        let header: Self = bytemuck::pod_read_unaligned(bytes);
        if header.version > VERSION {
            return Err(Error::invalid(format!(
                "the index file has version {}, and this kronpath reads up to version {VERSION}: \
                 use a later release, unless the file is damaged",
                header.version
            )));
        }
        let Self {
            contents,
            checksums,
            ..
        } = header;
        if bytemuck::bytes_of(&Self::new(contents, checksums)) != bytes
            || !(Self::BYTES as u64..=checksums).contains(&contents)
            || !(contents | checksums).is_multiple_of(8)
        {
            return Err(damage("its header is altered"));
        }
        let length = checksums.saturating_add(4 * checksums.div_ceil(CHUNK_BYTES as u64));
        match file.len() as u64 == length {
            true => Ok(header),
            false => Err(damage(&format!(
                "it has {} bytes, and should have {length}",
                file.len()
            ))),
        }
    }
}

/// Fails unless the machine is 64-bit little-endian, since the arrays are used without conversion.
pub(super) fn check_machine() -> Result<()> {
    if cfg!(all(target_endian = "little", target_pointer_width = "64")) {
        return Ok(());
    }
    let message = "index files need a 64-bit little-endian machine";
    Err(Error::new(ErrorKind::NotAllowed, message))
}

pub(super) fn damage(how: &str) -> Error {
    let message = format!("the index file is damaged: {how}; write or copy it again");
    Error::new(ErrorKind::Io, message)
}
