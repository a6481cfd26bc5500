CREATE SCHEMA IF NOT EXISTS index_ledger;

CREATE TABLE index_ledger.version (version integer PRIMARY KEY);
INSERT INTO index_ledger.version VALUES (1);

CREATE TABLE index_ledger.blocks (
    height bigint PRIMARY KEY CHECK (height >= 0),
    end_offset bigint NOT NULL,
    hash bytea NOT NULL CHECK (octet_length(hash) = 32),
    bytes bytea NOT NULL
);
-- Uncompressed, so that a header can be read without its payload.
ALTER TABLE index_ledger.blocks ALTER bytes SET STORAGE EXTERNAL;

-- Stops the owner's mistakes. Privileges stop everyone else, and hashes catch whoever turns this off.
CREATE FUNCTION index_ledger.refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the log is append-only; record a correction instead';
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON index_ledger.blocks
    FOR EACH STATEMENT EXECUTE FUNCTION index_ledger.refuse();

-- Part 0 of a file is its hash. Parts 1, 2 and so on are its content.
CREATE TABLE index_ledger.vault (
    name text NOT NULL,
    part integer NOT NULL,
    bytes bytea NOT NULL,
    PRIMARY KEY (name, part)
);
