"""Clients that Debian lacks. scripts/check-clients runs these."""

import asyncio
import json
import subprocess

import asyncpg
import pandas
import sqlalchemy
from clients_test import ANA, SALES, TABLES


def test_sqlalchemy_over_psycopg_3(server):
    engine = sqlalchemy.create_engine(f"postgresql+psycopg://ana@127.0.0.1:{server.port}/shop")
    inspector = sqlalchemy.inspect(engine)
    assert sorted(inspector.get_table_names()) == TABLES
    assert "possible" in inspector.get_schema_names()
    assert [own["name"] for own in inspector.get_columns("Note")] == ["id", "body"]
    notes = pandas.DataFrame({"id": [1, 2], "body": ["a", "b"]})
    notes.to_sql("Note", engine, if_exists="append", index=False)
    assert pandas.read_sql_table("Note", engine).equals(notes)
    engine.dispose()


def test_asyncpg(server):
    async def use():
        url = f"postgresql://ana@127.0.0.1:{server.port}/shop"
        async with asyncpg.create_pool(url, min_size=1) as pool, pool.acquire() as client:
            equal = (
                "SELECT * FROM Customer WHERE (id, name, joined, vip, seen, score) "
                "= ($1, $2, $3, $4, $5, $6)"
            )
            assert tuple(await client.fetchrow(equal, *ANA)) == ANA
            assert await client.copy_records_to_table("Note", records=[(1, "a")]) == "COPY 1"
            async with client.transaction():
                rows = client.cursor("SELECT id, amount FROM Sale", prefetch=2)
                assert [tuple(row) async for row in rows] == SALES

    asyncio.run(use())


def test_nodes_pg(serve):
    server = serve("--writable", "--write-token=w")
    script = f"""
        const {{ Client }} = require("pg");
        const client = new Client("postgresql://ana:w@127.0.0.1:{server.port}/shop");
        (async () => {{
          await client.connect();
          await client.query("BEGIN");
          await client.query("INSERT INTO Note VALUES ($1, $2)", [12, "é"]);
          await client.query("COMMIT");
          const sql = "SELECT body, amount FROM Note JOIN Sale USING (id) WHERE id = ANY($1)";
          console.log(JSON.stringify((await client.query(sql, [[11, 12]])).rows));
          await client.end();
        }})();"""
    rows = json.loads(subprocess.check_output(["node", "-e", script]))
    assert rows == [{"body": "é", "amount": "4.25", "probability": 0.5}]
