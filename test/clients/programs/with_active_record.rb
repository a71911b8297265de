require 'active_record'

# A small pool of prepared statements makes it DEALLOCATE as it goes.
ActiveRecord::Base.establish_connection(url: ARGV[0], statement_limit: 2)

class Row < ActiveRecord::Base
  self.table_name = 't'
end

class Written < ActiveRecord::Base
  self.table_name = 'written'
  self.primary_key = 'n'
end

ordered = 8.times.map { Row.order(:n).limit(3).map(&:n) }.last
puts 'ordered', ordered
puts 'lookup', Row.find(7).n
puts 'unordered', Row.all.map(&:n)
puts 'streamed', Row.in_batches(of: 10).flat_map { |batch| batch.pluck(:n) }
raise 'the table seems empty' unless Row.exists? && Row.first.n == 1

Row.transaction do
  Row.connection.execute('CREATE TEMP TABLE written (n int)')
  [1, 2, 3].each { |n| Written.create!(n: n) }
  limited = 8.times.map do
    Row.transaction(requires_new: true) { Row.limit(3).map(&:n) }
  rescue ActiveRecord::StatementInvalid => e
    e.cause.result.error_field(PG::PG_DIAG_SQLSTATE)
  end
  puts 'limited', limited.last
end
puts 'written', Written.count
