//! Finds PETSc, checks that it, HDF5 and MPI suit gravinf and each other, and generates bindings from PETSc's headers.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

const FUNCTIONS: &str = "Petsc(Initialize|Initialized|Finalize|GetVersionNumber|PushErrorHandler|PopErrorHandler\
    |PopSignalHandler|ErrorMessage|Options(HasName|SetValue|ClearValue|LeftGet|LeftRestore|GetString|GetInt|GetReal\
    |GetBool)|LogIsActive|LogStage(Register|GetId|Push|Pop)|Viewer(ASCIIPrintf|ASCIIPushTab|ASCIIPopTab)|ObjectTypeCompare)\
    |Vec(CreateMPIWithArray|Destroy|GetArray|RestoreArray|GetArrayRead|RestoreArrayRead|GetLocalSize)\
    |Mat(Create|Destroy|SetSizes|SetType|SetOptionsPrefix|SetFromOptions|XAIJSetPreallocation|SetOption|SetValues\
    |AssemblyBegin|AssemblyEnd|GetInfo|Mult|CreateShell|ShellGetContext|ShellSetOperation)\
    |KSP(Create|Destroy|SetOptionsPrefix|SetOperators|SetTolerances|SetFromOptions|SetUp|SetUpOnBlocks|Solve|GetPC|View\
    |GetNormType|GetIterationNumber|GetResidualNorm|GetConvergedReason|GetConvergedReasonString|MonitorSet|SetInitialGuessNonzero)\
    |PC(SetType|ShellSetContext|ShellGetContext|ShellSetApply|ShellSetView|ShellSetName)";

fn main() {
    if let Err(cause) = bind() {
        cause.lines().for_each(|line| println!("cargo::error={line}"));
    }
}

fn bind() -> Result<(), String> {
    println!("cargo::rerun-if-changed=build.rs");
    let petsc = find_petsc()?;
    let mpi = build_probe_mpi::probe().map_err(|causes| format!("no MPI found; set MPICC to its mpicc: {causes:?}"))?;
    let hdf5 = find_hdf5()?;
    let ours = names_in("SONAME", &mpi.lib_paths, &mpi.libs);
    check_same_mpi("PETSc", "PETSC_DIR", &names_in("NEEDED", &petsc.link_paths, &petsc.libs), &ours)?;
    check_same_mpi("HDF5", "HDF5_DIR", &names_in("NEEDED", &hdf5, &["hdf5".to_owned()]), &ours)?;
    // Module trees are rarely on the loader's path inside a batch job.
    for (name, folders) in [("PETSC_DIR", &petsc.link_paths), ("HDF5_DIR", &hdf5), ("MPICC", &mpi.lib_paths)] {
        let is_chosen = variable(name).is_some();
        for folder in folders.iter().filter(|folder| is_chosen || !folder.starts_with("/usr/lib")) {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
        }
    }
    let includes = mpi.include_paths.iter().chain(&petsc.include_paths).map(|path| format!("-I{}", path.display()));
    let bindings = bindgen::builder()
        .header("src/petsc/requirements.h")
        .parse_callbacks(Box::new(bindgen::CargoCallbacks::new()))
        .clang_args(includes)
        .allowlist_function(FUNCTIONS)
        .allowlist_var("PETSC_COMM_WORLD")
        .blocklist_type("MPI_Comm")
        .prepend_enum_name(false)
        .generate_comments(false)
        .layout_tests(false)
        .generate()
        .map_err(|cause| {
            format!(
                "PETSc {} does not suit gravinf, or was built with another MPI than mpicc's:\n{cause}",
                petsc.version
            )
        })?;
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    bindings.write_to_file(out.join("petsc.rs")).map_err(|cause| cause.to_string())
}

fn variable(name: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn find_petsc() -> Result<pkg_config::Library, String> {
    let (root, arch) = (variable("PETSC_DIR"), variable("PETSC_ARCH").unwrap_or_default());
    let probe = |name: &str| pkg_config::Config::new().probe(name);
    let Some(root) = root else {
        return probe("PETSc").or_else(|_| probe("petsc")).map_err(|_| {
            "PETSc was not found: set PETSC_DIR (and PETSC_ARCH), or install it (Debian: libpetsc-real-dev)".to_owned()
        });
    };
    let folders = [root.join(&arch).join("lib/pkgconfig"), root.join("lib/pkgconfig")];
    let mut files = folders.iter().flat_map(|folder| ["PETSc.pc", "petsc.pc"].map(|name| folder.join(name)));
    let file = files.find(|file| file.is_file());
    let file =
        file.ok_or(format!("PETSC_DIR and PETSC_ARCH lead to {}, which has no PETSc.pc", folders[0].display()))?;
    probe(&file.to_string_lossy()).map_err(|cause| cause.to_string())
}

/// The library folders of the HDF5 that hdf5-metno-sys chose.
fn find_hdf5() -> Result<Vec<PathBuf>, String> {
    if env::var_os("DEP_HDF5_HAVE_PARALLEL").is_none() {
        return Err(format!(
            "the HDF5 in {} is serial; set HDF5_DIR to one built with MPI (Debian: /usr/lib/*/hdf5/openmpi)",
            env::var("DEP_HDF5_INCLUDE").unwrap_or_default()
        ));
    }
    let installed = || pkg_config::Config::new().cargo_metadata(false).probe("hdf5").map(|hdf5| hdf5.link_paths);
    Ok(variable("HDF5_DIR").map_or_else(|| installed().unwrap_or_default(), |root| vec![root.join("lib")]))
}

/// The MPI libraries under an ELF `tag` of these shared libraries. Empty where that can't be told, as for static ones.
fn names_in(tag: &str, folders: &[PathBuf], libraries: &[String]) -> Vec<String> {
    let find = |name: &String| folders.iter().map(|folder| folder.join(format!("lib{name}.so"))).find(|f| f.is_file());
    let headers = |file: &Path| Command::new("objdump").arg("-p").arg(file).output().map(|output| output.stdout);
    let listing: Vec<u8> = libraries.iter().filter_map(find).flat_map(|f| headers(&f).unwrap_or_default()).collect();
    let is_mpi = |name: &&str| name.starts_with("libmpi.so") || name.starts_with("libmpich.so");
    let listing = String::from_utf8_lossy(&listing);
    listing
        .lines()
        .filter_map(|line| line.trim().strip_prefix(tag))
        .map(str::trim)
        .filter(is_mpi)
        .map(Into::into)
        .collect()
}

/// Two MPIs in one program link without complaint, and crash at the first communicator that passes between them.
fn check_same_mpi(library: &str, setting: &str, theirs: &[String], ours: &[String]) -> Result<(), String> {
    match (theirs.iter().find(|name| !ours.contains(name)), ours.first()) {
        (Some(theirs), Some(ours)) => Err(format!(
            "{library} was built with another MPI ({theirs}) than mpicc's ({ours}); set {setting} and MPICC to a \
             matching pair, then run `cargo clean`"
        )),
        _ => Ok(()),
    }
}
