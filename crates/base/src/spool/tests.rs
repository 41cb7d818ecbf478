use std::sync::Mutex;

use super::*;

/// One test counts the process's pages.
static ALONE: Mutex<()> = Mutex::new(());

#[cfg(target_os = "linux")]
fn resident_file_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let lines = status.lines().filter(|line| line.starts_with("RssFile:") || line.starts_with("RssShmem:"));
    lines.map(|line| 1024 * line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap()).sum()
}

#[test]
fn a_spool_in_a_file_is_filled_changed_and_sorted_as_a_vector_is() {
    let _alone = ALONE.lock();
    let mut random = fastrand::Rng::with_seed(1);
    let mut vector: Vec<[u32; 3]> = (0..700_000).map(|_| [random.u32(..50), random.u32(..), 7]).collect();
    in_files(true, || {
        let mut spool: Spool<_> = vector.iter().copied().collect();
        assert!(matches!(spool.store, Store::File(..)) && matches!(Spool::filled(1, 9).store, Store::Memory(_)));
        for (len, value) in [(800_000, [0; 3]), (900_001, [3; 3])] {
            spool.resize(len, value);
            vector.resize(len, value);
        }
        scan_mut(&mut spool).chain(&mut vector).for_each(|value| value[2] += 1);
        assert!(spool.clone() == vector);
        vector.sort_unstable();
        assert!(spool.sorted() == vector);
    });
    assert!(matches!(Spool::from(&vector[..]).store, Store::Memory(_)));
}

#[test]
#[cfg(target_os = "linux")]
fn passes_over_a_file_hold_a_small_part_of_it() {
    const LEN: usize = 12 << 20;
    let _alone = ALONE.lock();
    let (before, mut most) = (resident_file_bytes(), 0);
    let mut watch = |index: usize| {
        if index.is_multiple_of(1 << 17) {
            most = most.max(resident_file_bytes().saturating_sub(before));
        }
        index
    };
    let spool: Spool<usize> = in_files(true, || (0..LEN).map(&mut watch).collect());
    assert_eq!(scan(&spool).map(|&index| watch(index)).sum::<usize>(), LEN * (LEN - 1) / 2);
    assert!(paced((0..LEN).step_by(16)).all(|index| watch(spool[index]) == index));
    assert!(most > 0 && most < size_of_val(&*spool) / 4, "{most}");
}
