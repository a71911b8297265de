import asyncio
import io
import sys

import asyncpg


def show(name, values):
    print(name, *values, sep="\n")


def column(rows):
    return [row[0] for row in rows]


async def main():
    connection = await asyncpg.connect(sys.argv[1])
    for _ in range(8):
        ordered = column(await connection.fetch("SELECT n FROM t ORDER BY n LIMIT $1", 3))
    show("ordered", ordered)
    show("lookup", [await connection.fetchval("SELECT n FROM t WHERE n = $1 LIMIT 1", 7)])
    show("unordered", column(await connection.fetch("SELECT n FROM t")))
    async with connection.transaction():
        show("streamed", [row[0] async for row in connection.cursor("SELECT n FROM t", prefetch=3)])

    async with connection.transaction():
        await connection.execute("CREATE TEMP TABLE written (n int)")
        await connection.copy_to_table("written", source=io.BytesIO(b"1\n"))
        await connection.executemany("INSERT INTO written VALUES ($1)", [[2], [3]])
        for _ in range(8):
            try:
                async with connection.transaction():
                    limited = column(await connection.fetch("SELECT n FROM t LIMIT $1", 3))
            except asyncpg.PostgresError as error:
                limited = [error.sqlstate]
    show("limited", limited)
    show("written", [await connection.fetchval("SELECT count(*) FROM written")])
    await connection.close()


asyncio.run(main())
