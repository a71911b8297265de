import asyncio
import sys

import asyncpg


async def main():
    connection = await asyncpg.connect(sys.argv[1])
    # To learn the table's columns, this prepares a LIMIT 1 that it never runs.
    print(await connection.copy_records_to_table("t", records=[]))
    await connection.close()


asyncio.run(main())
