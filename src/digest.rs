//! Hashes that name or compare content.

use sha2::{Digest, Sha256};

/// SHA-256 of a list of parts, in hexadecimal. Moving bytes from one part to the next changes it.
pub fn hex(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.as_ref().len() as u64).to_le_bytes());
        hash.update(part);
    }
    hash.finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}
