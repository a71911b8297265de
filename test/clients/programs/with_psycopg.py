import sys

import psycopg


def show(name, values):
    print(name, *values, sep="\n")


def column(rows):
    return [row[0] for row in rows]


with psycopg.connect(sys.argv[1], autocommit=True) as connection:
    # The sixth run is of a prepared statement.
    for _ in range(8):
        ordered = column(connection.execute("SELECT n FROM t ORDER BY n LIMIT %s", [3]))
    show("ordered", ordered)
    show("lookup", column(connection.execute("SELECT n FROM t WHERE n = %s LIMIT 1", [7])))
    show("unordered", column(connection.execute("SELECT n FROM t", binary=True)))
    with connection.transaction(), connection.cursor("stream") as cursor:
        cursor.itersize = 3
        show("streamed", column(cursor.execute("SELECT n FROM t")))

    with connection.transaction():
        connection.execute("CREATE TEMP TABLE written (n int)")
        with connection.cursor().copy("COPY written FROM STDIN") as copy:
            copy.write_row([1])
        with connection.pipeline():
            connection.cursor().executemany("INSERT INTO written VALUES (%s)", [[2], [3]])
        for _ in range(8):
            try:
                with connection.transaction():
                    limited = column(connection.execute("SELECT n FROM t LIMIT %s", [3]))
            except psycopg.Error as error:
                limited = [error.sqlstate]
    show("limited", limited)
    show("written", column(connection.execute("SELECT count(*) FROM written")))
