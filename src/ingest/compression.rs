//! gzip, bzip2, xz and zstd, recognised by their magic bytes. A file may be several concatenated
//! streams.
//!
//! Zeros after a stream are padding, with which tar fills up its last block on macOS.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The memory limit of the xz decoder: four times what `xz -9` needs. A header may ask for
/// gigabytes.
const MOST_XZ_KB: u32 = 256 << 10;

/// zstd writes no larger window, so a header that asks for one is damaged.
const MOST_ZSTD_WINDOW: u64 = 1 << 31;

const EXTENSIONS: [&str; 7] = [".gz", ".bgz", ".bz2", ".xz", ".zst", ".zstd", ".zip"];

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1f, 0x8b, ..] => Self::Gzip,
            // Also match the magic of the first block or of the end, so that a text starting `BZh9`
            // stays a text.
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', _, 0x17, ..] => {
                Self::Bzip2
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Self::Xz,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip data",
            Self::Bzip2 => "bzip2 data",
            Self::Xz => "xz data",
            Self::Zstd => "zstd data",
        }
    }

    /// About how much of its output the decoder keeps, at the highest of the usual levels.
    pub fn window_bytes(self) -> usize {
        match self {
            Self::Gzip => 0,
            Self::Bzip2 => 4 << 20,
            Self::Xz => 64 << 20,
            Self::Zstd => 16 << 20,
        }
    }

    pub fn decoder<'a>(self, packed: impl Read + 'a) -> Box<dyn Read + 'a> {
        let packed = BufReader::with_capacity(1 << 15, packed);
        match self {
            Self::Gzip => Streams::boxed(packed, GzDecoder::new, GzDecoder::into_inner),
            Self::Bzip2 => Streams::boxed(packed, BzDecoder::new, BzDecoder::into_inner),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(
                packed, true, MOST_XZ_KB,
            )),
            Self::Zstd => Box::new(ZstdFrames {
                packed,
                frame: FrameDecoder::new(),
                is_in_frame: false,
            }),
        }
    }
}

/// The name of a file or a format, without the extensions that say how the file is packed.
pub(super) fn unpacked_name(mut name: &str) -> &str {
    while let Some(stem) = EXTENSIONS.iter().find_map(|it| without_extension(name, it)) {
        name = stem;
    }
    name
}

/// The name without `extension`, if it ends in that, ignoring case.
pub(super) fn without_extension<'a>(name: &'a str, extension: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(extension.len())?)?;
    end.eq_ignore_ascii_case(extension).then_some(stem)
}

/// Skips any padding, and returns whether another stream follows.
pub(super) fn has_more(packed: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let ahead = packed.fill_buf()?;
        match ahead.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!ahead.is_empty()),
            zeros => packed.consume(zeros),
        }
    }
}

/// A decoder of concatenated streams. The libraries' own multi-stream readers mistake padding for
/// damage.
struct Streams<R, D> {
    /// The decoder of the current stream, or `None` after the last.
    decoder: Option<D>,
    begin: fn(R) -> D,
    end: fn(D) -> R,
}

impl<'a, R: BufRead + 'a, D: Read + 'a> Streams<R, D> {
    fn boxed(packed: R, begin: fn(R) -> D, end: fn(D) -> R) -> Box<dyn Read + 'a> {
        let decoder = Some(begin(packed));
        Box::new(Self {
            decoder,
            begin,
            end,
        })
    }
}

impl<R: BufRead, D: Read> Read for Streams<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = self.decoder.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = decoder.read(buffer)? {
                return Ok(count);
            }
            if let Some(mut packed) = self.decoder.take().map(self.end) {
                self.decoder = has_more(&mut packed)?.then(|| (self.begin)(packed));
            }
        }
        Ok(0)
    }
}

/// A decoder of concatenated zstd frames. ruzstd's own reader stops after one frame, and does not
/// verify its checksum.
struct ZstdFrames<R> {
    packed: R,
    frame: FrameDecoder,
    is_in_frame: bool,
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_in_frame {
                if !has_more(&mut self.packed)? {
                    return Ok(0);
                }
                self.begin_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if self.frame.is_finished() {
                let written = self.frame.get_checksum_from_data();
                if written.is_some() && written != self.frame.get_calculated_checksum() {
                    return Err(io::Error::other("its checksum is wrong"));
                }
                self.is_in_frame = false;
            } else {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                (self.frame.decode_blocks(&mut self.packed, one_block))
                    .map_err(io::Error::other)?;
            }
        }
    }
}

impl<R: BufRead> ZstdFrames<R> {
    /// Reads the header of the next frame, or skips a skippable frame, which holds no data.
    fn begin_frame(&mut self) -> io::Result<()> {
        use {FrameDecoderError::ReadFrameHeaderError as Header, ReadFrameHeaderError::SkipFrame};
        match self.frame.reset(&mut self.packed) {
            Ok(()) => self.is_in_frame = true,
            Err(Header(SkipFrame { length, .. })) => {
                let mut skipped = self.packed.by_ref().take(length.into());
                if io::copy(&mut skipped, &mut io::sink())? < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            Err(FrameDecoderError::WindowSizeTooBig { requested, max })
                if requested <= MOST_ZSTD_WINDOW =>
            {
                let (requested, max) = (requested >> 20, max >> 20);
                let cause = format!(
                    "a window of {requested} MB (zstd --long), and at most {max} MB is read"
                );
                return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
            }
            Err(FrameDecoderError::DictNotProvided { .. }) => {
                return Err(io::Error::new(
                    io::ErrorKind::Unsupported,
                    "a dictionary (zstd -D)",
                ));
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}
