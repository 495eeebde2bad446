import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { jsonLines, scoreline, scratch, sharedFile } from '../../../support/index.ts';
import { folderOf, read } from '../file-support.ts';

const ROWS = [
  { t: 2.5, w: 'a b', y: 1 },
  { t: 1, w: 'c', y: 0 },
  { t: 3, w: 'd', y: null },
];

describe('row names are left out', () => {
  // The first seven are as R 4.2 wrote them.
  test.each([
    ['write.table', '"t" "w" "y"\n"1" 2.5 "a b" 1\n"2" 1 "c" 0\n"3" 3 "d" NA\n'],
    ['write.table with commas', '"t","w","y"\n"1",2.5,"a b",1\n"2",1,"c",0\n"3",3,"d",NA\n'],
    ['write.table with no quotes', 't,w,y\n1,2.5,a b,1\n2,1,c,0\n3,3,d,NA\n'],
    ['write.table with names', 't\tw\ty\nMazda RX4\t2.5\ta b\t1\nFiat\t1\tc\t0\nVolvo\t3\td\tNA\n'],
    ['write.table with col.names = NA', '""\t"t"\t"w"\t"y"\n"1"\t2.5\t"a b"\t1\n"2"\t1\t"c"\t0\n"3"\t3\t"d"\tNA\n'],
    ['write.csv', '"","t","w","y"\n"1",2.5,"a b",1\n"2",1,"c",0\n"3",3,"d",NA\n'],
    ['write.csv2', '"";"t";"w";"y"\n"1";2,5;"a b";1\n"2";1;"c";0\n"3";3;"d";NA\n'],
    ['to_csv after concat', ',t,w,y\n0,2.5,a b,1\n1,1.0,c,0\n0,3.0,d,\n'],
    ['to_csv with two levels', ',,t,w,y\nx,0,2.5,a b,1\nx,1,1.0,c,0\nz,0,3.0,d,\n'],
    ['to_csv, three times', ',Unnamed: 0.1,Unnamed: 0,t,w,y\n0,0,0,2.5,a b,1\n1,1,1,1.0,c,0\n2,2,2,3.0,d,\n'],
  ])('from %s', async (_, content) => {
    for (const mode of ['failFast', 'permissive'] as const) {
      const { rows, warnings } = await read(content, { mode });
      expect(rows).toEqual(ROWS);
      expect(warnings).toEqual([expect.stringMatching(/row names in "_c0".*are left out/)]);
    }
  });

  test('from one row whose last value is empty, which looks like a trailing comma', async () => {
    expect((await read('"t","w","y"\n"3",3,"d",\n')).rows).toEqual([ROWS[2]]);
    expect((await read('"w","t"\n"d",3,\n')).rows).toEqual([{ w: 'd', t: 3 }]);
  });

  test('unless they are given a name or a type', async () => {
    expect((await read(',x\n7,1\n', { schema: { _c0: 'long' } })).rows).toEqual([{ _c0: 7, x: 1 }]);
    for (const content of [',x\n7,1\n', '"x"\n"7",1\n"8",2\n'])
      expect((await read(content, { columns: ['id', 'x'], header: true })).rows[0]).toEqual({ id: 7, x: 1 });
  });

  test('but a model that reads them still finds them', async () => {
    const spec = `name: m
data: { path: data.csv }
stages: [{ type: VectorAssembler, inputCols: [_c0], outputCol: features }, { type: LinearRegression, labelCol: y }]`;
    const cwd = folderOf({ 'data.csv': ',y\n0,0\n1,2\n2,4\n', 'm.yaml': spec });
    expect(await scoreline(['train', 'm.yaml'], { cwd })).toMatchObject({ status: 0 });
    const { stdout } = await scoreline(['score', 'm', join(cwd, 'data.csv')], { cwd });
    expect(jsonLines(stdout)[2].prediction).toBeCloseTo(4);
  });

  test('in training', { tags: ['needs-shared-data'] }, async (context) => {
    const [path, cwd] = [sharedFile(context, 'cases/records/r-rownames.csv'), scratch()];
    await scoreline(['train', path, '--label', 'busy', '--name', 'm'], { cwd });
    const { stdout } = await scoreline(['score', 'm', path], { cwd });
    expect(jsonLines(stdout).slice(0, 3)).toMatchObject([1, 1, 0].map((busy) => ({ prediction: busy })));
  });
});

describe('columns are never shifted in silence', () => {
  const STRAY = 'name,age\nSmith, Ann,30\nJones, Bo,41\nLee, Cy,52\n';

  test.each([undefined, 'permissive'] as const)('by a comma in every row, in the mode %s', async (mode) => {
    await expect(read(STRAY, { mode })).rejects.toThrow('line 1: the header has 2 names, but the rows have 3 fields');
    const { rows } = await read(STRAY, { mode, header: true, columns: ['last', 'first', 'age'] });
    expect(rows[0]).toEqual({ last: 'Smith', first: 'Ann', age: 30 });
  });

  test('by a comma in most rows, or in the only row', async () => {
    await expect(read(`${STRAY}Di,63\n`, { mode: 'permissive' })).rejects.toMatchObject({ code: 'AMBIGUOUS_FILE' });
    await expect(read('price,n\n1,200,3\n')).rejects.toThrow('The row has 3 fields, not 2');
  });

  test('by a comma in some rows', async () => {
    const { warnings } = await read('name,age\nAnn,30\nJones, Bo,41\nCy,52\nDi\n', { mode: 'permissive' });
    expect(warnings).toEqual([expect.stringContaining('Values may be in the wrong columns in 2 rows')]);
  });
});
