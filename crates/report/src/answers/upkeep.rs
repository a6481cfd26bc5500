//! What `repair` and `copy` did.

use crate::{Present, Sheet};
use index_ledger_core::{Copied, Repaired};
use index_ledger_indices::{Table, row};

impl Present for Repaired {
    fn sheet(&self) -> Sheet {
        let title = if self.actions.is_empty() { "The ledger is sound: nothing needed repair." } else { "Repaired." };
        let actions = self.actions.iter().map(|action| row![action]);
        Sheet::new(title, self.position).main("", Table::new("actions", &["action"], actions))
    }
}

impl Present for Copied {
    fn sheet(&self) -> Sheet {
        Sheet::new("The copy is level with its source.", self.position)
            .fields([
                ("location", (&self.location).into()),
                ("blocks", self.blocks.into()),
                ("files", self.files.into()),
                ("erased", Some(self.erased).filter(|count| *count > 0).into()),
                ("head", self.head.to_string().into()),
            ])
            .warnings(self.only_in_copy.iter().map(|name| format!("Only the copy has the file {name}. It was kept.")))
    }
}
