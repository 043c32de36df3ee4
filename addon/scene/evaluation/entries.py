Entries = EntryReader = Kind = object
