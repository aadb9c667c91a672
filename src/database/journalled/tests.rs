//! Fault injection: each of a store's calls to the disk fails in turn, and the power fails before
//! each.

#![cfg(unix)]

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::{Arc, Mutex};

use oxigraph::model::{GraphNameRef, LiteralRef, NamedNodeRef, QuadRef};

use super::files::Call;
use super::*;

type Data = BTreeSet<String>;
type Image = BTreeMap<String, Vec<u8>>;

/// What a store does next. Each action but the checkpoint adds one quad.
#[derive(Clone, Copy, PartialEq)]
enum Action {
    Small,
    Large,
    BeginCheckpoint,
    EndCheckpoint,
}

const ACTIONS: [Action; 9] = {
    use Action::*;
    [
        Small,
        Large,
        Small,
        BeginCheckpoint,
        Small,
        EndCheckpoint,
        Small,
        Large,
        Small,
    ]
};

/// What the disk would hold if the power failed now.
#[derive(Default)]
struct Disk {
    /// The synced content of each file, by inode. Keeping the file open stops its inode from being
    /// reused.
    synced: HashMap<u64, (File, Vec<u8>)>,
    names: BTreeMap<String, u64>,
    /// The sync under way, of a file or else of the directory. It takes effect when the next call is
    /// announced.
    pending: Option<Option<File>>,
    calls: usize,
    failing: std::ops::Range<usize>,
    /// The states that a crash could have left, at any moment since this list was last emptied.
    images: Vec<Image>,
}

fn content(file: &File) -> Vec<u8> {
    let mut bytes = vec![0; file.metadata().unwrap().len() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    bytes
}

fn inodes(directory: &Path) -> BTreeMap<String, u64> {
    let inode = |name: String| (name.clone(), directory.join(name).metadata().unwrap().ino());
    directory::file_names(directory)
        .unwrap()
        .into_iter()
        .map(inode)
        .collect()
}

impl Disk {
    fn observe(&mut self, directory: &Path) {
        let now = inodes(directory);
        match self.pending.take() {
            Some(Some(file)) => {
                let (inode, bytes) = (file.metadata().unwrap().ino(), content(&file));
                self.synced.insert(inode, (file, bytes));
            }
            Some(None) => self.names = now.clone(),
            None => {}
        }
        let synced = |(name, inode): (&String, &u64)| {
            (
                name.clone(),
                self.synced.get(inode).map_or(Vec::new(), |it| it.1.clone()),
            )
        };
        let written = |name: &String| (name.clone(), fs::read(directory.join(name)).unwrap());
        // Three crashes: a killed process, a power cut, and a power cut in which the directory entries
        // were stored but unsynced content was not.
        let images = [
            now.keys().map(written).collect(),
            self.names.iter().map(synced).collect(),
            now.iter().map(synced).collect(),
        ];
        self.images.extend(images);
    }

    fn hear(&mut self, call: Call<'_>, directory: &Path) -> io::Result<()> {
        self.observe(directory);
        self.calls += 1;
        if self.failing.contains(&(self.calls - 1)) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.pending = match call {
            Call::Sync(file) => {
                let inode = file.metadata().unwrap().ino();
                let name = inodes(directory).into_iter().find(|it| it.1 == inode);
                name.map(|(name, _)| Some(File::open(directory.join(name)).unwrap()))
            }
            Call::SyncNames => Some(None),
            _ => None,
        };
        Ok(())
    }
}

fn data(snapshot: &Snapshot) -> Data {
    snapshot
        .quads()
        .map(|quad| quad.object.to_string())
        .collect()
}

fn with_quad(before: &Snapshot, number: usize) -> (Snapshot, Record) {
    let (iri, text) = (
        NamedNodeRef::new_unchecked("e:p"),
        format!("write {number}"),
    );
    let quad = QuadRef::new(
        iri,
        iri,
        LiteralRef::from(&*text),
        GraphNameRef::DefaultGraph,
    );
    let mut transaction = Transaction::new(before, &Budget::default());
    transaction.insert(quad).unwrap();
    let after = transaction.snapshot().unwrap();
    (
        after,
        Record::of(&transaction.into_delta(), usize::MAX).unwrap(),
    )
}

fn opened(image: &Image, access: Access) -> Result<Data> {
    let directory = tempfile::tempdir().unwrap();
    for (name, bytes) in image {
        fs::write(directory.path().join(name), bytes).unwrap();
    }
    Journalled::open(directory.path(), access).map(|(_, snapshot)| data(&snapshot))
}

/// Takes the steps while these calls fail, and returns how many calls there were.
fn run(failing: std::ops::Range<usize>) -> usize {
    let (directory, budget) = (tempfile::tempdir().unwrap(), Budget::default());
    let disk = Arc::new(Mutex::new(Disk {
        failing,
        ..Disk::default()
    }));
    let (watched, path) = (disk.clone(), directory.path().to_owned());
    let mut files = Files::new(&path).unwrap();
    files.watcher = Some(Arc::new(move |call| {
        watched.lock().unwrap().hear(call, &path)
    }));
    // A crash at any moment since the last check must leave one of the `possible` datasets, and a
    // crash at this moment one of the `lasting` ones.
    let check = |possible: &[Data], lasting: &[Data]| {
        let mut disk = disk.lock().unwrap();
        let earlier = BTreeSet::from_iter(std::mem::take(&mut disk.images));
        disk.observe(directory.path());
        let now = BTreeSet::from_iter(std::mem::take(&mut disk.images));
        for (images, allowed) in [(earlier, possible), (now, lasting)] {
            for image in images {
                let found = opened(&image, Access::Create).unwrap();
                assert!(
                    allowed.contains(&found),
                    "{found:?} with calls {:?} failing",
                    disk.failing
                );
            }
        }
    };
    let (mut store, mut current) =
        std::iter::repeat_with(|| Journalled::open_in(files.clone(), Access::Create))
            .find_map(Result::ok)
            .unwrap();
    // A refused write may be on the disk until the next one has been acknowledged.
    let mut allowed = vec![Data::new()];
    check(&allowed, &allowed);
    let mut checkpoint: Option<(Written, Vec<Record>)> = None;
    for (number, step) in ACTIONS.into_iter().enumerate() {
        let (after, record) = with_quad(&current, number);
        checkpoint = checkpoint.filter(|_| store.is_sound() && step != Action::Large);
        let written = match step {
            Action::Small => Some(store.append(&record, &current, &budget)),
            Action::Large => Some(store.rewrite(&after, &budget).map(drop)),
            Action::BeginCheckpoint => {
                let written = store.checkpoint().write(&current, &budget);
                checkpoint = written.ok().map(|(written, _)| (written, Vec::new()));
                None
            }
            Action::EndCheckpoint => {
                let _ = checkpoint
                    .take()
                    .map(|(written, later)| store.switch_to(written, &later));
                None
            }
        };
        allowed.extend(written.is_some().then(|| data(&after)));
        let possible = allowed.clone();
        if let Some(Ok(())) = written {
            checkpoint
                .iter_mut()
                .for_each(|it| it.1.push(record.clone()));
            (allowed, current) = (vec![data(&after)], after);
        }
        check(&possible, &allowed);
    }
    let calls = disk.lock().unwrap().calls;
    disk.lock().unwrap().failing = 0..0;
    store.close(&mut current).unwrap();
    check(&allowed, &[data(&current)]);
    calls
}

#[test]
fn no_failure_and_no_loss_of_power_loses_an_acknowledged_write() {
    let calls = run(0..0);
    assert!(calls > 50, "{calls}");
    // A second failure in a row hits the attempt to roll back the first.
    for (first, count) in (0..calls).flat_map(|call| [(call, 1), (call, 2)]) {
        run(first..first + count);
    }
}

/// The files of a store with three small writes, and the length of its journal after each.
fn three_writes() -> (Image, Vec<usize>) {
    let directory = tempfile::tempdir().unwrap();
    let (mut store, mut current) = Journalled::open(directory.path(), Access::Create).unwrap();
    let read = |name: &str| fs::read(directory.path().join(name)).unwrap();
    let mut lengths = vec![read(JOURNAL).len()];
    for number in 0..3 {
        let (after, record) = with_quad(&current, number);
        store.append(&record, &current, &Budget::default()).unwrap();
        current = after;
        lengths.push(read(JOURNAL).len());
    }
    (
        Image::from([INDEX, JOURNAL].map(|name| (name.into(), read(name)))),
        lengths,
    )
}

#[test]
fn a_torn_last_record_is_a_write_that_never_happened_and_any_earlier_damage_an_error() {
    let (image, lengths) = three_writes();
    let changed = |change: &dyn Fn(&mut Vec<u8>)| {
        let mut image = image.clone();
        change(image.get_mut(JOURNAL).unwrap());
        opened(&image, Access::ReadOnly).map(|data| data.len())
    };
    for at in 0..lengths[3] {
        let altered = changed(&|journal| journal[at] ^= 0x10);
        if at < lengths[2] {
            let error = altered.unwrap_err().to_string();
            assert!(
                error.contains("damaged") || error.contains("later release"),
                "{error}"
            );
        } else {
            assert_eq!(altered.unwrap(), 2);
            assert_eq!(changed(&|journal| journal.truncate(at)).unwrap(), 2);
            assert_eq!(
                changed(&|journal| journal[lengths[2]..=at].fill(0xee)).unwrap(),
                2
            );
        }
    }
    assert_eq!(changed(&|journal| journal.extend([0; 4096])).unwrap(), 3);
}

#[test]
fn a_write_after_a_torn_record_takes_its_place() {
    let (image, lengths) = three_writes();
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join(INDEX), &image[INDEX]).unwrap();
    fs::write(
        directory.path().join(JOURNAL),
        &image[JOURNAL][..lengths[3] - 1],
    )
    .unwrap();
    let (mut store, before) = Journalled::open(directory.path(), Access::ReadWrite).unwrap();
    let (after, record) = with_quad(&before, 7);
    store.append(&record, &before, &Budget::default()).unwrap();
    drop(store);
    let (_, reopened) = Journalled::open(directory.path(), Access::ReadOnly).unwrap();
    assert_eq!((data(&reopened), reopened.quad_count()), (data(&after), 3));
}

#[test]
fn a_missing_file_is_named() {
    for name in [INDEX, JOURNAL] {
        let (mut image, _) = three_writes();
        image.remove(name);
        let error = opened(&image, Access::Create).unwrap_err().to_string();
        assert!(error.contains(&format!("{name} is missing")), "{error}");
    }
}
