//! Makes a physical plan of a pattern in normal form.
//!
//! A planner stands at the end of a plan, and appends what joins its solutions with a pattern. It
//! hands bindings down into the pattern only where that is the same as evaluating the pattern on its
//! own and joining afterwards; everything else becomes the right side of a join.
//!
//! Each module uses only those above it in this list:
//!
//! | Module | Job |
//! |---|---|
//! | [`estimate`] | How many rows are expected, with a sample of them |
//! | [`triples`], [`paths`] | What a leaf makes of that sample |
//! | [`expressions`] | What a filter or BIND makes of it |
//! | [`conjunction`] | The moves that keep the meaning of a join |
//! | [`hashing`] | The cost of a hash join |
//! | [`order`] | The search for the cheapest moves |
//! | [`costs`] | The cost of any pattern |
//! | [`planner`] | The end of a plan, and what may be handed down from there |
//! | [`patterns`], [`joins`], [`leaves`], [`sides`], [`modifiers`] | The planner's steps for each kind of pattern |

mod conjunction;
mod costs;
mod estimate;
mod expressions;
mod hashing;
mod joins;
mod leaves;
mod modifiers;
mod order;
mod paths;
mod patterns;
mod planner;
mod sides;
mod triples;

pub(super) use planner::Planning;
pub(super) use sides::SidePlan;
