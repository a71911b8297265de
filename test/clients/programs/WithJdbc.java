import java.io.StringReader;
import java.net.URI;
import java.sql.*;
import java.util.*;
import org.postgresql.PGConnection;

public class WithJdbc {
  static Connection connection;

  static List<String> column(String sql, int... values) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(sql)) {
      // Inside a transaction, this reads a portal three rows at a time.
      statement.setFetchSize(3);
      for (int index = 0; index < values.length; index++) statement.setInt(index + 1, values[index]);
      List<String> column = new ArrayList<>();
      for (ResultSet rows = statement.executeQuery(); rows.next(); ) column.add(rows.getString(1));
      return column;
    }
  }

  static void show(String name, List<String> values) {
    System.out.println(name + "\n" + String.join("\n", values));
  }

  public static void main(String[] args) throws Exception {
    URI url = new URI(args[0]);
    String[] login = url.getUserInfo().split(":");
    String address = "jdbc:postgresql://" + url.getHost() + ":" + url.getPort() + url.getPath();
    connection = DriverManager.getConnection(address, login[0], login[1]);

    // The fifth run is of a named statement, with binary results.
    List<String> rows = List.of();
    for (int run = 0; run < 8; run++) rows = column("SELECT n FROM t ORDER BY n LIMIT ?", 3);
    show("ordered", rows);
    show("lookup", column("SELECT n FROM t WHERE n = ? LIMIT 1", 7));
    show("unordered", column("SELECT n FROM t"));
    connection.getMetaData().getPrimaryKeys(null, "public", "t").close();
    connection.setAutoCommit(false);
    show("streamed", column("SELECT n FROM t"));

    connection.createStatement().execute("CREATE TEMP TABLE written (n int)");
    connection.unwrap(PGConnection.class).getCopyAPI().copyIn("COPY written FROM STDIN", new StringReader("1\n"));
    PreparedStatement insert = connection.prepareStatement("INSERT INTO written VALUES (?)");
    for (int n = 2; n <= 3; n++) {
      insert.setInt(1, n);
      insert.addBatch();
    }
    insert.executeBatch();
    for (int run = 0; run < 8; run++) {
      Savepoint attempt = connection.setSavepoint();
      try {
        rows = column("SELECT n FROM t LIMIT ?", 3);
      } catch (SQLException error) {
        rows = List.of(error.getSQLState());
        connection.rollback(attempt);
      }
    }
    connection.commit();
    show("limited", rows);
    show("written", column("SELECT count(*) FROM written"));
    connection.close();
  }
}
