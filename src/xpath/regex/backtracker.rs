//! A backtracking matcher that counts its steps and its memory.
//!
//! It is memoised: it tries each choice point of the pattern at most once at each offset in the
//! text, so its time is bounded by their product. With a back-reference a second try could succeed,
//! so a limit on steps replaces the memo.

use std::ops::Range;
use std::rc::Rc;

use regex_automata::util::look::LookMatcher;
use regex_syntax::hir::{ClassUnicode, Look};

use super::classes::range;
use super::syntax::{Node, Tree};
use crate::budget::{Budget, Meter};
use crate::error::{Error, ErrorKind, Result};

/// How long one search with a back-reference may run: about a second.
const MOST_STEPS: usize = 100_000_000;

/// The value of a slot, or of a jump's target, that has not been set yet.
const UNSET: usize = usize::MAX;

pub(super) struct Program {
    instructions: Vec<Instruction>,
    /// The number of `Split` instructions, which are the choice points.
    splits: usize,
    /// The number of capture slots: a start and an end for each group and for the whole match.
    group_slots: usize,
    has_back_references: bool,
}

enum Instruction {
    Char(char),
    Class(Rc<ClassUnicode>),
    Look(Look),
    BackReference {
        group: usize,
        is_caseless: bool,
    },
    /// Saves the current offset in this slot.
    Save(usize),
    Jump(usize),
    /// Continues at the next instruction or at `other`. `number` is its index among the splits.
    Split {
        other: usize,
        prefers_next: bool,
        is_loop: bool,
        number: usize,
    },
    Match,
}

/// The working memory of a search, which is reused by the next.
pub(super) struct Backtracker {
    stack: Vec<Frame>,
    /// The offsets of the groups, and then for each loop the offset at which it last began.
    slots: Vec<usize>,
    /// A bit for each offset and split that has been tried.
    tried: Vec<u64>,
    meter: Meter,
}

#[derive(Clone, Copy)]
enum Frame {
    Try { instruction: usize, at: usize },
    Restore { slot: usize, offset: usize },
}

impl Program {
    pub fn new(tree: &Tree, meter: &mut Meter) -> Result<Self> {
        meter.allocate(4 * tree.size.steps * size_of::<Instruction>())?;
        let mut program = Self {
            instructions: Vec::new(),
            splits: 0,
            group_slots: 2 * (1 + tree.groups),
            has_back_references: tree.has_back_references,
        };
        program.add(&tree.root);
        program.instructions.push(Instruction::Match);
        meter.work(tree.size.steps).map(|()| program)
    }

    fn add(&mut self, node: &Node) {
        let instruction = match *node {
            Node::Char(character) => Instruction::Char(character),
            Node::Class(ref class) => Instruction::Class(class.clone()),
            Node::Look(look) => Instruction::Look(look),
            Node::BackReference { group, is_caseless } => {
                Instruction::BackReference { group, is_caseless }
            }
            Node::Group(number, ref body) => {
                self.instructions.push(Instruction::Save(2 * number));
                self.add(body);
                Instruction::Save(2 * number + 1)
            }
            Node::Sequence(ref parts) => return parts.iter().for_each(|part| self.add(part)),
            Node::Choice(ref branches) => return self.add_choice(branches),
            Node::Repeat {
                ref body,
                min,
                max,
                is_greedy,
            } => {
                (0..min).for_each(|_| self.add(body));
                let splits = Vec::from_iter((0..max.map_or(1, |max| max - min)).map(|_| {
                    let split = self.add_split(is_greedy, max.is_none());
                    self.add(body);
                    split
                }));
                (self.instructions).extend(max.is_none().then(|| Instruction::Jump(splits[0])));
                return splits.into_iter().for_each(|split| self.lead_here(split));
            }
        };
        self.instructions.push(instruction);
    }

    fn add_choice(&mut self, branches: &[Node]) {
        let mut jumps = Vec::new();
        for (number, branch) in (1..).zip(branches) {
            let split = (number < branches.len()).then(|| self.add_split(true, false));
            self.add(branch);
            if let Some(split) = split {
                jumps.push(self.instructions.len());
                self.instructions.push(Instruction::Jump(UNSET));
                self.lead_here(split);
            }
        }
        jumps.into_iter().for_each(|jump| self.lead_here(jump));
    }

    fn add_split(&mut self, prefers_next: bool, is_loop: bool) -> usize {
        self.instructions.push(Instruction::Split {
            other: UNSET,
            prefers_next,
            is_loop,
            number: self.splits,
        });
        self.splits += 1;
        self.instructions.len() - 1
    }

    /// Backpatches the jump or split at `from` to target the instruction that is added next.
    fn lead_here(&mut self, from: usize) {
        let here = self.instructions.len();
        if let Instruction::Jump(other) | Instruction::Split { other, .. } =
            &mut self.instructions[from]
        {
            *other = here;
        }
    }
}

impl Backtracker {
    pub fn new(budget: &Budget) -> Self {
        Self {
            stack: Vec::new(),
            slots: Vec::new(),
            tried: Vec::new(),
            meter: budget.meter(),
        }
    }

    /// What a group matched in the last search. It is empty if the group took no part.
    pub fn group(&self, number: usize) -> Range<usize> {
        match self.slots[2 * number..][..2] {
            [start, end] if start <= end && end != UNSET => start..end,
            _ => 0..0,
        }
    }

    /// Finds the first match from `from` on or, given an `end`, one between exactly those offsets.
    pub fn search(
        &mut self,
        program: &Program,
        text: &str,
        from: usize,
        end: Option<usize>,
    ) -> Result<bool> {
        let loops = if program.has_back_references {
            program.splits
        } else {
            0
        };
        self.slots.clear();
        self.tried.clear();
        self.stack.clear();
        self.meter
            .pad(&mut self.slots, program.group_slots + loops, UNSET)?;
        let (last, mut steps) = (if end.is_some() { from } else { text.len() }, 0);
        for start in (from..=last).filter(|&start| text.is_char_boundary(start)) {
            self.slots[0] = start;
            self.push(Frame::Try {
                instruction: 0,
                at: start,
            })?;
            while let Some(frame) = self.stack.pop() {
                match frame {
                    Frame::Restore { slot, offset } => self.slots[slot] = offset,
                    Frame::Try { instruction, at } => {
                        if self.follow(program, text, (from, end), (instruction, at), &mut steps)? {
                            return Ok(true);
                        }
                    }
                }
                if program.has_back_references && steps > MOST_STEPS {
                    let message = format!(
                        "a pattern with a back-reference needs more than the limit of {MOST_STEPS} steps on one text"
                    );
                    return Err(Error::new(ErrorKind::TooLarge, message));
                }
            }
        }
        Ok(false)
    }

    /// Runs the program from one instruction and offset until it matches or fails, and pushes the
    /// alternatives on the stack.
    #[inline]
    fn follow(
        &mut self,
        program: &Program,
        text: &str,
        (from, end): (usize, Option<usize>),
        (mut next, mut at): (usize, usize),
        steps: &mut usize,
    ) -> Result<bool> {
        let within = &text[..end.unwrap_or(text.len())];
        loop {
            *steps += 1;
            self.meter.work(1)?;
            next += 1;
            let character = || within[at..].chars().next();
            let length = match program.instructions[next - 1] {
                Instruction::Char(wanted) => {
                    character().filter(|&it| it == wanted).map(char::len_utf8)
                }
                Instruction::Class(ref class) => character()
                    .filter(|&it| contains(class, it))
                    .map(char::len_utf8),
                Instruction::Look(look) => holds(look, text, at).then_some(0),
                Instruction::BackReference { group, is_caseless } => {
                    let earlier = &text[self.group(group)];
                    *steps += earlier.len() / 8;
                    self.meter.work(earlier.len())?;
                    length_of_repeat(earlier, &within[at..], is_caseless)
                }
                Instruction::Save(slot) => self.save(slot, at).map(|()| Some(0))?,
                Instruction::Jump(target) => {
                    next = target;
                    continue;
                }
                Instruction::Split {
                    mut other,
                    prefers_next,
                    is_loop,
                    number,
                } => {
                    if !program.has_back_references {
                        if self.was_tried((at - from) * program.splits + number)? {
                            return Ok(false);
                        }
                    } else if is_loop {
                        // An iteration that has matched nothing would repeat for ever.
                        if self.slots[program.group_slots + number] == at {
                            return Ok(false);
                        }
                        self.save(program.group_slots + number, at)?;
                    }
                    if !prefers_next {
                        std::mem::swap(&mut next, &mut other);
                    }
                    let instruction = other;
                    self.push(Frame::Try { instruction, at })
                        .map(|()| Some(0))?
                }
                Instruction::Match => {
                    self.slots[1] = at;
                    return Ok(end.is_none_or(|end| at == end));
                }
            };
            match length {
                Some(length) => at += length,
                None => return Ok(false),
            }
        }
    }

    #[inline]
    fn push(&mut self, frame: Frame) -> Result<()> {
        self.meter.reserve(&mut self.stack, 1)?;
        self.stack.push(frame);
        Ok(())
    }

    fn save(&mut self, slot: usize, at: usize) -> Result<()> {
        let offset = std::mem::replace(&mut self.slots[slot], at);
        self.push(Frame::Restore { slot, offset })
    }

    /// Sets a bit of `tried`, and returns whether it was already set.
    #[inline]
    fn was_tried(&mut self, bit: usize) -> Result<bool> {
        let (word, mask) = (bit / 64, 1 << (bit % 64));
        if word >= self.tried.len() {
            self.meter.pad(&mut self.tried, word + 8, 0)?;
        }
        let was_set = self.tried[word] & mask != 0;
        self.tried[word] |= mask;
        Ok(was_set)
    }
}

#[inline]
fn contains(class: &ClassUnicode, character: char) -> bool {
    let ranges = class.ranges();
    let first = ranges.get(ranges.partition_point(|range| range.end() < character));
    first.is_some_and(|range| range.start() <= character)
}

/// Whether an assertion holds at offset `at`. A newline at the end of the text starts no further
/// line.
fn holds(look: Look, text: &str, at: usize) -> bool {
    let (before, after) = text.split_at(at);
    let is_boundary = || {
        LookMatcher::new()
            .is_word_unicode(text.as_bytes(), at)
            .unwrap_or(false)
    };
    match look {
        Look::Start => before.is_empty(),
        Look::End => after.is_empty(),
        Look::StartLF => before.is_empty() || (before.ends_with('\n') && !after.is_empty()),
        Look::EndLF => after.starts_with('\n') || (after.is_empty() && !before.ends_with('\n')),
        Look::WordUnicode => is_boundary(),
        _ => !is_boundary(),
    }
}

/// If `text` starts with a repeat of `earlier`, the length of that repeat in bytes.
fn length_of_repeat(earlier: &str, text: &str, is_caseless: bool) -> Option<usize> {
    if !is_caseless {
        return text.starts_with(earlier).then_some(earlier.len());
    }
    let mut characters = text.char_indices();
    let is_repeated = |wanted: char| {
        characters.next().is_some_and(|(_, found)| {
            found == wanted || {
                let mut cases = range(wanted, wanted);
                cases.case_fold_simple();
                contains(&cases, found)
            }
        })
    };
    earlier
        .chars()
        .all(is_repeated)
        .then(|| characters.offset())
}
