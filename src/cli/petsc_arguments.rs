//! Separates PETSc's options, which have one dash and a long name, from gravinf's.

use std::ffi::OsString;

/// Gives gravinf's words, then PETSc's. `check` takes them too, so that a job script can try its own command line.
pub fn split(words: impl IntoIterator<Item = OsString>) -> (Vec<OsString>, Vec<String>) {
    let (mut own, mut for_petsc, mut words) = (Vec::<OsString>::new(), Vec::new(), words.into_iter().peekable());
    while let Some(word) = words.next() {
        let command = own.iter().skip(1).find(|word| !word.to_string_lossy().starts_with('-'));
        let text = word.to_string_lossy().into_owned();
        if !command.is_some_and(|name| name == "solve" || name == "check") || !is_option(&text) || is_ours(&text) {
            own.push(word);
            continue;
        }
        for_petsc.push(text);
        // The case file may follow an option that takes no value.
        let is_value =
            |text: &str| !is_option(text) && !text.starts_with("--") && !text.to_lowercase().ends_with(".toml");
        let value = words.next_if(|next| is_value(&next.to_string_lossy()));
        for_petsc.extend(value.map(|value| value.to_string_lossy().into_owned()));
    }
    (own, for_petsc)
}

fn is_option(word: &str) -> bool {
    word.strip_prefix('-').is_some_and(|name| name.starts_with(|letter: char| letter.is_ascii_alphabetic()))
}

fn is_ours(option: &str) -> bool {
    option.len() == 2 || option.starts_with("-o=") || (option.starts_with("-o") && option.ends_with(".h5"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn petsc_takes_its_options_with_their_values_wherever_they_stand() {
        let line = "gravinf -q solve -ksp_monitor a.toml -options_file f -o x.h5 -shift -1e-3 -log_view --set a=1";
        let (own, for_petsc) = super::split(line.split(' ').map(Into::into));
        assert_eq!(own, ["gravinf", "-q", "solve", "a.toml", "-o", "x.h5", "--set", "a=1"]);
        assert_eq!(for_petsc.join(" "), "-ksp_monitor -options_file f -shift -1e-3 -log_view");
    }
}
